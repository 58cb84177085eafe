"""Totals from knots, habitat selection and rank correlations."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geofish
from geofish.core.progress import silent
from geofish.spatial.knot_tables import read_knot_surveys
from geofish.survey.habitat.model import fit_habitat
from tests.helpers import command


@pytest.fixture(scope="module")
def thesis(reference):
    folder = reference / "grand_bank_knots"
    return folder, lambda name: pd.read_csv(folder / f"expected/{name}.csv")


def test_gives_vasts_totals(thesis, tmp_path):
    folder, expected = thesis
    command(
        "knot-index",
        folder / "density.csv",
        "--knot-table",
        folder / "knots.csv",
        out=tmp_path / "out",
    )
    vast, columns = expected("vast_series"), ["cog_x_km", "cog_y_km", "effective_area_km2"]
    assert_allclose(
        pd.read_csv(tmp_path / "out/index.csv")["biomass_kg"] / 1000, vast["index"], rtol=1e-8
    )
    assert_allclose(
        pd.read_csv(tmp_path / "out/distribution.csv")[columns], vast[columns], rtol=1e-8
    )


def test_gives_the_authors_habitat_fits(thesis, tmp_path):
    (folder, expected), out = thesis, tmp_path / "out"
    options = (
        "--knot-table",
        folder / "knots.csv",
        "--species",
        "yellowtail_flounder",
        "--years",
        "1985-2017",
    )
    command("habitat", folder / "density.csv", *options, out=out)
    ours = pd.read_csv(out / "knots.csv")
    assert list(ours)[:4] == ["knot", "a", "b", "sigma"]
    assert_allclose(
        ours[["b", "sigma"]],
        expected("habitat_yellowtail_authors")[["b", "sigma"]],
        rtol=1e-5,
        atol=0,
    )
    assert_allclose(ours["b"], expected("habitat_yellowtail_authors")["b"], atol=1e-5, rtol=0)
    assert_allclose(
        ours[["se_b", "se_log_a"]],
        expected("habitat_yellowtail_least_squares")[["se_b", "se_log_a"]],
        rtol=1e-5,
    )
    assert_allclose(
        pd.read_csv(out / "residuals.csv")["residual"],
        expected("habitat_residuals_yellowtail")["residual"],
        atol=1e-6,
    )


def test_gives_the_pooled_lines_and_correlations(thesis):
    folder, expected = thesis
    options = {"knot_table": folder / "knots.csv", "years": "1985-2017"}
    tables = geofish.habitat(folder / "density.csv", **options).tables
    assert tables["linear_model"]["r2"].round(3).tolist() == [0.383, 0.077]
    for ours, theirs, columns in (
        ("linear_model", "linear_model", ["intercept", "slope", "slope_se"]),
        ("biomass_area", "biomass_area_correlation", ["pearson", "pearson_p", "spearman"]),
    ):
        assert_allclose(
            tables[ours][columns], expected(theirs).query("last_year == 2017")[columns], rtol=1e-8
        )

    tables = geofish.temperature_correlation(
        folder / "density.csv", temperature=folder / "temperature.csv", **options
    ).tables
    assert_allclose(
        tables["mean_temperature"]["mean_temperature"],
        expected("mean_temperature")["mean_temperature"],
    )
    for ours, theirs in (
        ("spearman_temperature", "spearman_fish_temperature"),
        ("spearman_self", "spearman_self"),
    ):
        wanted = expected(theirs)
        found = tables[ours].assign(field=tables[ours]["field"].str.replace(" ", "_"))
        both = wanted.merge(found, on=list(wanted)[:3])
        assert len(both) == len(wanted), set(wanted["field"])
        assert_allclose(both["spearman_x"], both["spearman_y"], atol=1e-8)


def simulated(noise, count=40, seed=0):
    """Many small knots follow a stock whose size is set by one large one."""
    generator = np.random.default_rng(seed)
    x, b = np.linspace(16, 18, 20), np.append(generator.normal(1.2, 0.5, count), 1)
    y = 12 * (x[:, None] / 17) ** b + generator.normal(0, noise, (20, count + 1))
    y[:, -1] = x + np.log(1000 / 1e4)
    knots = pd.DataFrame(
        {
            "knot": range(count + 1),
            "lon": generator.uniform(-53, -49, count + 1),
            "lat": generator.uniform(44, 46, count + 1),
            "area_km2": [1e-6] * count + [1e4],
        }
    )
    wide = pd.DataFrame(
        np.exp(y - 10), pd.RangeIndex(2000, 2020, name="year"), pd.Index(knots["knot"])
    )
    return wide.stack().rename("density").reset_index(), knots, b[:-1]


def test_recovers_exponents_and_shrinking_helps(tmp_path):
    density, knots, b = simulated(noise=0.8, count=150)
    errors = {}
    for shrunk in (False, True):
        result = geofish.habitat(density, knot_table=knots, random_effects=shrunk)
        found = result.tables["knots"][:-1]
        assert result.converged
        assert ((found["b_lower"] < b) & (b < found["b_upper"])).mean() > 0.9
        errors[shrunk] = np.mean((found["b"] - b) ** 2)
    assert errors[True] < 0.9 * errors[False]
    found = result.parameters.set_index("name")
    for name, truth, largest_se in (("mean_b", b.mean(), 0.055), ("sd_b", b.std(), 0.05)):
        assert abs(found["estimate"][name] - truth) < 2 * found["se"][name] < 2 * largest_se
    assert result.knots["sigma"].median() == pytest.approx(0.8, rel=0.08)
    result.write(tmp_path / "out")


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda t: t.drop(index=45), {}, "no density for knot 4 in 2001"),
        (lambda t: pd.concat([t, t[:1]]), {}, "of an earlier row recur"),
        (lambda t: t.replace({"knot": {3: 99}}), {}, "knot is not in"),
        (lambda t: t, {"years": "2000-2002"}, "at least 5"),
        (lambda t: t, {"years": "1950"}, "They cover 2000-2019"),
        (lambda t: t, {"species": "cod"}, "does not pick"),
        (lambda t: t, {"knot_table": None}, "`knot_table`"),
        (lambda t: t.assign(species=103), {"species": "10"}, "does not pick"),
        (lambda t: t.assign(area_km2=t["year"]), {"knot_table": None}, "one area for all years"),
        (lambda t: t.to_numpy(), {}, "a file's path or a data frame"),
    ],
)
def test_refusals(spoil, options, message):
    density, knots, _ = simulated(0.1)
    with pytest.raises(geofish.InputError, match=message):
        geofish.habitat(spoil(density), **{"knot_table": knots} | options)


POWERS = np.repeat([0.8, 1.2], 6)


def following(seed=0, rho=0.0, sd=0.05):
    """Half of the knots follow the stock weakly, and half strongly, with errors that last."""
    generator, years = np.random.RandomState(seed), np.arange(24)
    errors = generator.normal(0, sd, (24, 12))
    for t in years[1:]:
        errors[t] = rho * errors[t - 1] + np.sqrt(1 - rho**2) * errors[t]
    logs = 4 + np.outer(np.cos(years / 4), POWERS) + errors
    knots = pd.DataFrame({"knot": range(12), "lon": -52 + np.arange(12) % 4, "area_km2": 8000})
    knots["lat"] = 44 + knots["knot"] // 4
    return pd.concat(knots.assign(year=1990 + t, density=np.exp(logs[t])) for t in years)


def test_a_fits_species_is_titled_by_its_name():
    tows = geofish.simulate_survey(years=6, tows_per_year=60).tows
    fit = geofish.density(tows, catch="plaice_kg", name="American plaice", knots=8)
    assert geofish.habitat(fit).summary["title"] == "Habitat selection of American plaice"


def test_core_and_marginal_are_split_at_proportionality():
    result = geofish.habitat(following())
    knots = result.knots
    assert knots["habitat"].tolist() == ["core"] * 6 + ["marginal"] * 6
    assert knots["clear"].all()
    assert (knots["b"] > 1).all()
    assert ((knots["b"] > knots["proportional_b"]) == (POWERS > 1)).all()
    assert_allclose(result.layers["habitat_density"]["slope"], POWERS, atol=0.04)


def test_one_map_that_is_only_scaled_shows_no_selection():
    table = following()
    result = geofish.habitat(table.assign(density=(table["year"] - 1980) * (5 + table["knot"])))
    assert set(result.knots["habitat"]) == {"neither"}
    assert not result.knots["clear"].any()
    assert result.linear_model["slopes_differ_p"].isna().all()
    assert_allclose(result.knots["b"], result.knots["proportional_b"], rtol=0.01)


def test_intervals_cover_the_slopes_when_errors_last():
    covered = []
    for seed in range(40):
        [knots] = read_knot_surveys(following(seed, rho=0.7, sd=0.3), None, None).values()
        found = fit_habitat(knots, "density", False, silent).knots
        covered.append((found["slope_lower"] < POWERS) & (found["slope_upper"] > POWERS))
    assert 0.92 < np.mean(covered) < 0.98


def test_the_errors_of_fitted_densities_widen_the_intervals():
    plain, fitted = (
        geofish.habitat(t).knots for t in (following(), following().assign(se_log=0.5))
    )
    added = np.sqrt(fitted["slope_se"] ** 2 - plain["slope_se"] ** 2)
    assert_allclose(added, 0.5 / np.sqrt(24 * np.cos(np.arange(24) / 4).var()), rtol=0.2)
    assert (fitted["b_upper"] > plain["b_upper"]).all()


@pytest.mark.parametrize(
    ("name", "factor", "more"),
    [
        ("density_t_km2", 1e-3, {}),
        ("density_kg_per_ha", 1e-2, {}),
        ("density", 1e-3, {"units": "g/m2"}),
    ],
)
def test_a_stated_unit_changes_nothing(name, factor, more):
    table = following()
    other = table.drop(columns="density").assign(**{name: factor * table["density"]}, **more)
    pd.testing.assert_frame_equal(geofish.habitat(other).knots, geofish.habitat(table).knots)


def test_slopes_do_not_depend_on_the_size_of_the_densities():
    table, columns = following(), ["habitat", "slope", "slope_lower", "slope_upper"]
    tiny = geofish.habitat(table.assign(density=table["density"] * 1e-9)).knots
    pd.testing.assert_frame_equal(tiny[columns], geofish.habitat(table).knots[columns])
    assert tiny["b"].isna().all()


def test_numbers_of_fish_are_not_called_biomass():
    table = following().rename(columns={"density": "density_n_km2"})
    assert "abundance" in geofish.habitat(table).series
    assert "abundance" in geofish.knot_index(table).index


def test_each_season_has_its_own_slopes_and_totals():
    spring, fall = following(), following(1)
    fall["knot"], fall["lon"], fall["lat"] = (
        fall[c].to_numpy()[::-1] for c in ("knot", "lon", "lat")
    )
    brief = spring.query("year < 1993").assign(season="winter")
    both = pd.concat([spring.assign(season="spring"), fall.assign(season="fall"), brief])
    result = geofish.habitat(both)
    first = result.knots.query("knot == '0'").set_index("survey")["habitat"]
    assert first.to_dict() == {"spring": "core", "fall": "marginal"}
    assert 'no result for the survey "winter"' in result.warnings[0]
    totals = geofish.knot_index(both).index.query("survey == 'fall'")
    assert_allclose(totals["biomass_kg"], geofish.knot_index(fall).index["biomass_kg"])


@pytest.mark.parametrize(
    "spoiled", [{"density": 0}, {"density": np.nan}, {"flag": "no_tows"}, {"flag": "few_tows"}]
)
def test_a_year_that_was_not_surveyed_takes_no_part(spoiled):
    table = following().assign(flag="")
    others = table.query("year != 1995")
    found = geofish.habitat(pd.concat([others, table.query("year == 1995").assign(**spoiled)]))
    pd.testing.assert_frame_equal(found.knots, geofish.habitat(others).knots)


def test_a_knot_that_empties_keeps_those_years_and_an_empty_one_is_blank():
    table = following()
    scarce = np.cos((table["year"] - 1990) / 4) < -0.3
    table["density"] = table["density"].mask(
        (table["knot"] == 0) | (table["knot"] == 1) & scarce, 0
    )
    result = geofish.habitat(table)
    assert "no slope at knot 0" in result.warnings[0]
    assert result.knots["flag"][:3].tolist() == ["few_tows", "filled", ""]
    assert result.knots["slope"][1] > result.knots["slope"][2] + 0.05


def test_a_species_with_a_comma_is_chosen_and_the_rest_accounted_for():
    density, knots, _ = simulated(0.1, count=5)
    both = pd.concat(
        [
            density.assign(species="Flounder, summer"),
            density.assign(species="Flounder, winter", density=2 * density["density"]),
        ]
    )
    knots.loc[0, "area_km2"] = 0
    result = geofish.knot_index(
        both, knot_table=knots, species="flounder, winter", years=range(2000, 2002)
    )
    by_hand = 2 * density["density"].to_numpy().reshape(20, 6)[:2] @ knots["area_km2"]
    assert_allclose(result.index["biomass_kg"], by_hand)
    rows = result.tables["account"]
    assert rows.query("step in ['left out', 'used']")["count"].tolist() == [40, 190, 10]


def test_flags_pass_from_a_table_of_knots_to_totals_curves_and_correlations():
    density, knots, _ = simulated(0.1, count=9)
    weak = (density["knot"] == 9) & (density["year"] == 2003) | (density["knot"] == 0)
    density["flag"] = np.where(weak, "no_tows", "")
    fitted = geofish.habitat(density, knot_table=knots)
    assert fitted.knots["flag"].tolist() == ["no_tows"] + [""] * 9
    assert fitted.series.query("flag != ''")["year"].tolist() == [2003]
    assert "no tows in 2003" in fitted.warnings[0]
    heat = density[["year", "knot"]].assign(temperature=density["knot"].astype(float))
    heat.loc[(heat["year"] == 2005) & (heat["knot"] == 9), "temperature"] = np.nan
    pairs = geofish.temperature_correlation(density, knot_table=knots, temperature=heat)
    table = pairs.spearman_temperature
    assert (
        (table["flag"] != "") == table.eval("fish_year == 2003 or temperature_year == 2005")
    ).all()


def test_temperatures_at_the_knots_of_another_fit_are_refused():
    density, knots, _ = simulated(0.1, count=9)
    heat = knots.assign(year=2000, temperature=knots["lat"], knot=np.roll(knots["knot"], 1))
    with pytest.raises(geofish.InputError, match="the knot is not where"):
        geofish.temperature_correlation(density, knot_table=knots, temperature=heat)


def test_a_species_with_no_habitat_curves_is_still_correlated():
    density, knots, _ = simulated(0.1, count=9)
    steady = density.assign(species="steady", density=1.0 + density["knot"])
    heat = knots.assign(year=2000, temperature=-knots["knot"])
    both = pd.concat([density.assign(species="varied"), steady])
    result = geofish.temperature_correlation(both, knot_table=knots, temperature=heat)
    means = result.spearman_temperature.groupby("field")["spearman"].mean()
    assert set(means.index) == {"varied density", "varied residual", "steady density"}
    assert means["steady density"] == pytest.approx(-1)
    assert "no habitat residuals" in result.warnings[0]
