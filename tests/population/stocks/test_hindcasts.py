"""Forecasts that allow for their own record, and those of a model without ages."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geofish
from geofish.core.errors import Question
from geofish.population.stocks.fitting import StockFit
from geofish.population.stocks.forecast.allowance import LEADS, Allowance, Errors
from geofish.population.stocks.forecast.options import sampler
from geofish.population.stocks.forecast.outlook import Outlook
from geofish.population.stocks.forecast.scenarios import Plans, _without_thousands
from geofish.population.stocks.models.dynamics import Assumptions, carried_forward
from geofish.population.stocks.refits import quick_peel
from geofish.population.stocks.stored_fits import stored_fit
from tests.conftest import ROOT
from tests.population.conftest import AGE, BIOMASS


@pytest.fixture(scope="module")
def outlook(by_age):
    return Outlook(stored_fit(by_age), sampler(200, 1), 3, Assumptions(plain=True))


def test_plaice_is_not_promised_the_recovery_that_never_came(reference):
    """One origin of benchmarks/hindcasts.py, against the authors' own last estimates."""
    folder = reference / "plaice_3lno"
    config = tomllib.loads((ROOT / "examples/plaice_3lno.toml").read_text())
    fit = geofish.assess(folder, config=config | {"years": [1960, 2013]})
    catches = pd.read_csv(folder / "landings.csv").query("year > 2013")["landings"].tolist()
    final = pd.read_csv(folder / "expected/series.csv").query("year > 2013")["ssb"].to_numpy()
    honest, plain = (
        geofish.forecast(fit, catch=[catches], years_ahead=4, plain=plain).forecast[:4]
        for plain in (False, True)
    )
    assert (final < plain["ssb_lower"]).all()
    assert ((honest["ssb_lower"] < final) & (final < honest["ssb_upper"])).all()
    assert np.abs(np.log(honest["ssb"] / final)).max() < np.log(1.4)


def test_a_stock_with_no_pattern_keeps_its_forecast(tmp_path):
    fit = geofish.assess(AGE, limit=100)
    honest, plain = (geofish.forecast(fit, f=0.2, plain=plain) for plain in (False, True))
    pd.testing.assert_frame_equal(honest.forecast, plain.forecast)
    assert plain.hindcasts is None and not honest.hindcasts["allowed"].any()
    assert set(honest.hindcasts["peel"]) == set(range(2011, 2021))
    assert_allclose(honest.history["ssb"], fit.series["ssb"])
    honest.write(tmp_path / "out")
    charted = geofish.open_result(tmp_path / "out").declared_series[0]
    assert (charted.history, charted.levels) == ("history", {"limit": 100})


def test_a_quick_peel_is_the_full_refit(outlook):
    fit = outlook.fit
    quick, full = (
        quick_peel(fit, 3, fit),
        StockFit(fit.variant(fit.model.peeled(fit.model.pinned(), 3))),
    )
    assert_allclose(quick.series()["ssb"], full.series()["ssb"], rtol=0.01)
    assert_allclose(quick.series()["ssb_log_se"], full.series()["ssb_log_se"], rtol=0.15)


@pytest.mark.parametrize("seed", range(5))
def test_an_allowance_recovers_the_pattern_and_never_adds_fish(seed):
    rng = np.random.default_rng(seed)
    revision, unmet = rng.uniform(0.1, 0.5), rng.uniform(0.2, 0.9)

    def allowance(sign):
        peels = []
        for growth in rng.uniform(0.05, 0.3, (10, 1)) * np.arange(1, LEADS + 1):
            errors = sign * (revision + unmet * growth) + rng.normal(0, 0.02, LEADS)
            peels.append(Errors(sign * revision, 0.1, errors, np.full(LEADS, 0.1), growth))
        return Allowance.of(peels)

    too_high, too_low = allowance(1), allowance(-1)
    assert_allclose([too_high.revision, too_high.unmet], [revision, unmet], atol=0.04)
    assert too_low.revision == too_low.unmet == 0 and (too_low.spread > revision).all()
    assert allowance(0) is None


def test_only_a_lasting_error_is_carried_forward():
    rng = np.random.default_rng(1)
    noise = rng.normal(0, 0.05, (200, 1, 30, 6))
    assert np.mean([carried_forward(each).any() for each in noise]) < 0.15
    assert_allclose(carried_forward(noise[0] - 0.2).mean(), -0.2, atol=0.02)


def test_the_default_models_cod_recruits_stay_at_their_recent_level(reference):
    fit = geofish.assess(reference / "sam_stocks/north_sea_cod", config={"model": "perreault"})
    recent, fitted = fit.series["recruitment"][-12:], stored_fit(fit)
    for plain in (False, True):
        outlook = Outlook(fitted, sampler(500, 1), 8, Assumptions(plain=plain))
        outlook.record = None
        paths = outlook.projection.run(Plans(outlook).scenarios(f="last")[0])
        assert (np.median(paths.others["recruitment"][-1]) > recent.max()) == plain


def test_scenarios_may_be_multiples(outlook):
    whole, part, percent, last = Plans(outlook).scenarios(f="F40%, 0.85*f40%, 50%F40%, 2*last")
    assert part.aims[0].value == pytest.approx(0.85 * whole.aims[0].value)
    assert percent.aims[0].value == pytest.approx(0.5 * whole.aims[0].value)
    assert last.aims[0].value == pytest.approx(2 * outlook.last_f)
    with pytest.raises(geofish.InputError, match="another kind"):
        Plans(outlook).scenarios(catch="F40%")


def test_a_quota_gives_every_draw_the_median_catch(outlook):
    [scenario] = Plans(outlook).scenarios(f=0.2)
    by_f, quota = outlook.projection.run(scenario), outlook.projection.run(scenario, as_quota=True)
    assert_allclose(quota.catch[0], np.median(by_f.catch[0]), rtol=1e-6)
    assert quota.mean_f[0].std() > 0.005 and np.isnan(quota.catch[-1]).all()


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        ("1,000", "1000"),
        ("0,500,1,000,2,000", "0,500,1000,2000"),
        ("1,500,000/12,050", "1500000/12050"),
        ("100,200,300", "100,200,300"),
        ("1, 500", "1, 500"),
        ("0.5,100", "0.5,100"),
    ],
)
def test_a_comma_between_thousands_does_not_split_a_scenario(typed, read):
    assert _without_thousands(typed, 50_000, "--catch") == read


def test_a_comma_with_two_readings_is_asked_about():
    with pytest.raises(Question) as asked:
        _without_thousands("1,500", 50_000, "--catch")
    assert [each.options for each in asked.value.choices] == [
        {"catch": "1500"},
        {"catch": "1, 500"},
    ]


def test_too_many_drawn_years_are_refused(by_age):
    with pytest.raises(geofish.InputError, match="at most 1,000,000"):
        geofish.forecast(by_age, draws=100_000, years_ahead=100)


def test_a_point_that_leaves_no_spawners_is_blank(by_age):
    points = geofish.reference_points(by_age, curve="ricker", spr="1,40", draws=10)
    table = points.reference_points.set_index("point")
    assert np.isnan(table["f"]["F1%"]) and (table["ssb"].dropna() > 0).all()


def test_delay_difference_points_match_a_cohort_followed_year_by_year(by_biomass, tmp_path):
    result, growth = (
        geofish.reference_points(by_biomass, draws=50),
        by_biomass.tables["growth"].iloc[0],
    )
    natural, grid = by_biomass.series["mean_m"][-3:].mean(), np.arange(0, 1, 0.0005)
    weight, biomass = growth["recruit_weight"], 0
    for age in range(300):
        biomass = biomass + weight * np.exp(-(natural + grid) * age)
        weight = growth["alpha"] + growth["rho"] * weight
    slope = np.diff(biomass * -np.expm1(-natural - grid) * grid / (natural + grid))
    expected = grid[[np.argmax(slope < 0.1 * slope[0]), np.argmax(biomass < 0.4 * biomass[0])]]
    found = result.reference_points.set_index("point")["f"]
    assert_allclose(found[["F0.1", "F40%"]], expected, atol=0.001)
    result.write(tmp_path / "out")


def test_a_delay_difference_forecast_continues_its_equations(by_biomass, tmp_path):
    past, growth = by_biomass.series.set_index("year"), by_biomass.tables["growth"].iloc[0]
    last = past.iloc[-1]
    recruits = past["numbers"][2017] * last["recruitment"] / past["numbers"][2016]
    grown = growth["alpha"] * last["numbers"] + growth["rho"] * last["biomass"]
    expected = (
        grown * np.exp(-last["mean_f"] - last["mean_m"]) + growth["recruit_weight"] * recruits
    )
    table = geofish.forecast(by_biomass, catch=3, deterministic=True).forecast
    assert_allclose(table[["biomass", "recruitment", "catch"]].iloc[0], [expected, recruits, 3])
    result = geofish.forecast(by_biomass, f="last", limit=50, draws=200)
    assert result.hindcasts["inside"].mean() > 0.85
    assert 0 < result.catch_options["p_below_limit"][0] < 1
    result.write(tmp_path / "out")


def test_a_delay_difference_stock_holds_steady_at_frep():
    fit = geofish.delay_difference(BIOMASS, config={"years": [1982, 1995]})
    table = geofish.forecast(fit, f="Frep", years_ahead=100, deterministic=True).forecast
    assert table["biomass"].iloc[-1] == pytest.approx(table["biomass"].iloc[-20], rel=1e-3)
