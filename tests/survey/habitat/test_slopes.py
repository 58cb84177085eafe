"""Habitat selection inside the density model. benchmarks/habitat.py has the long study."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import geofish
from geofish import InputError
from geofish.app.cli import main
from geofish.survey.habitat.slopes.fitting import BASIN, BY_PERIOD, IN_SPACE, STOCK
from geofish.survey.habitat.slopes.model import variance_test
from geofish.survey.habitat.slopes.simulate import simulate_selection
from geofish.survey.habitat.slopes.stock_size import shrunk

PERIODS, TEMPERATURE = "2002-2009,2010-2017", "bottom_temp_c"


def survey(seed=1, years=16, tows=80, **truth):
    return simulate_selection(seed, years=years, tows_per_year=tows, counts=True, **truth)


def fitted(tows, grid, **options):
    checked = geofish.read_tows(tows, catch="flounder_n")
    return geofish.fit_density(
        checked, grid=grid, **{"family": "negative-binomial", "knots": 25} | options
    )


def covered(truth, found):
    return truth.between(found["lower"], found["upper"]).mean()


@pytest.fixture(scope="module")
def spreading():
    tows, grid, truth = survey(
        tows=250, selection=0.8, stock_sd=1.2, temperature_sd=0.5, temperature_change=0.5
    )
    return fitted(tows, grid, formula=TEMPERATURE, spatiotemporal="off", knots=50), truth


@pytest.fixture(scope="module")
def found(spreading):
    return geofish.habitat_slopes(spreading[0], temperature=TEMPERATURE, periods=PERIODS)


def test_the_stock_size_has_the_level_of_the_density_index(found, spreading):
    index = spreading[0].index().index.query("region == 'all'")
    assert found.stock_size["abundance"].sum() == pytest.approx(index["abundance"].sum())


def test_the_slopes_on_stock_size_are_recovered(found, spreading):
    cells, truth = found.slopes, spreading[1]["slope"]
    assert found.converged
    assert (found.tests.set_index("test")["p"][[STOCK, IN_SPACE, BY_PERIOD]] < 0.01).all()
    assert found.summary["basin_slope"] < 0
    assert cells["slope"].corr(truth) > 0.8
    assert covered(truth, cells) > 0.85
    assert cells["se"].mean() < 0.6 * truth.std()
    assert (truth[cells["habitat"] == "core"] < 1).mean() > 0.95
    assert (truth[cells["habitat"] == "marginal"] > 1).mean() > 0.95


def test_slopes_average_to_1_over_the_stock_and_to_those_of_regions(found):
    cells, regions = found.slopes, found.regions.set_index("region")
    assert cells["stock_share"].sum() == pytest.approx(1)
    assert cells["stock_share"] @ cells["slope"] == pytest.approx(1)
    sums = cells.assign(sum=cells["slope"] * cells["stock_share"]).groupby("region")
    means = sums["sum"].sum() / sums["stock_share"].sum()
    assert_allclose(regions["slope"], means[regions.index], atol=0.1)


def test_the_slopes_on_temperature_are_recovered(found, spreading):
    truth, cells = spreading[1]["temperature_slope"], found.temperature_slopes
    assert cells["slope"].corr(truth) > 0.8
    assert covered(truth, cells) > 0.85
    periods = found.temperature_periods
    assert covered(pd.Series(truth.mean() + np.array([-0.25, 0.25])), periods) == 1
    assert (periods["se"] < 0.5 / 4).all()


def test_a_fit_with_no_lasting_shifts_is_given_them(found):
    assert "spatiotemporal off becomes ar1" in " ".join(found.tables["account"]["detail"])
    assert "rho_1" in set(found.parameters["name"])


def test_the_folder_has_three_classes_for_a_gis(found, tmp_path):
    found.write(tmp_path)
    opened = geofish.open_result(tmp_path)
    pd.testing.assert_frame_equal(opened.slopes, found.slopes)
    assert "abundance" in opened.stock_size
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    [scale] = [layer["scale"] for layer in summary["layers"] if layer["name"] == "habitat"]
    cells = opened.layers["habitat"]
    shown = np.array(scale["labels"])[np.digitize(cells["habitat_code"], scale["breaks"])]
    assert list(shown) == list(cells["habitat"])


def test_with_no_true_effect_no_place_is_called():
    p = []
    for seed in range(1, 4):
        tows, _, truth = survey(seed, selection=0.0)
        result = geofish.habitat_slopes(fitted(tows, truth[["lon", "lat", "area_km2"]]))
        p += list(result.tests.set_index("test")["p"][[STOCK, BASIN]])
        assert set(result.slopes["habitat"]) == {"uncertain"}
        # The variance is often estimated as 0, which must not give slopes with no error.
        assert result.slopes["se"].min() > 0.03
        assert covered(truth["slope"], result.slopes) > 0.9
    assert min(p) > 0.01


def test_empty_years_gaps_and_places_seldom_fished():
    tows, _, truth = survey()
    tows = tows.query("year != 2005 and (lat < 47 or year < 2005)")
    tows = tows.assign(flounder_n=tows["flounder_n"].where(tows["year"] != 2008, 0))
    result = geofish.habitat_slopes(fitted(tows, truth[["lon", "lat", "area_km2"]], knots=12))
    assert not {2005, 2008} & set(result.stock_size["year"])
    assert "tows of 2008" in " ".join(result.tables["account"]["detail"])
    cells = result.slopes
    assert (cells.query("lat > 48.5")["flag"] != "").all()
    assert (cells.query("44 < lat < 46")["flag"] == "").mean() > 0.9
    assert result.regions.set_index("region")["flag"]["3L"] == "few_tows"


def test_a_fit_that_stops_short_is_flagged(spreading):
    result = geofish.habitat_slopes(spreading[0], max_steps=1)
    assert not result.converged
    assert {*result.slopes["flag"], *result.tests["flag"]} == {"not_converged"}


@pytest.mark.parametrize(
    "options, message",
    [
        ({"temperature": "depth"}, 'not a numeric covariate.*It has "bottom_temp_c"'),
        ({"periods": PERIODS}, "for the effect of temperature"),
        ({"temperature": TEMPERATURE, "periods": "2002-2007,2009-2017"}, "2008 is in no period"),
        ({"temperature": TEMPERATURE, "periods": "2002-2008,2008-2017"}, "2008 is in two"),
        ({"temperature": TEMPERATURE, "periods": [range(2002, 2018)]}, "only one period"),
        ({"temperature": TEMPERATURE, "periods": f"{PERIODS},2020"}, "no year with catches"),
    ],
)
def test_bad_options_are_refused(spreading, options, message):
    with pytest.raises(InputError, match=message):
        geofish.habitat_slopes(spreading[0], **options)


def test_fits_that_cannot_show_selection_are_refused(tmp_path, capsys):
    tows, quick = survey(years=5)[0], {"knots": 10, "spatiotemporal": "off"}
    fitted(tows, None, **quick).save(tmp_path / "short.geofish")
    assert main(["habitat-slopes", str(tmp_path / "short.geofish"), "--out", str(tmp_path / "a")])
    assert "catches in 5 years" in capsys.readouterr().err
    with pytest.raises(InputError, match="same proportion everywhere"):
        geofish.habitat_slopes(fitted(tows, None, family="binomial", **quick))


def test_shrinking_the_index_undoes_the_flattening_of_slopes():
    generator, errors = np.random.default_rng(1), np.tile([0.2, 0.6], 20)
    raw, corrected, reached = [], [], []
    for _ in range(200):
        truth = generator.normal(0, 0.7, len(errors))
        seen = truth + generator.normal(0, errors)
        x, _, scale_error = shrunk(seen, np.diag(errors**2))
        raw.append(np.polyfit(seen, truth, 1)[0])
        corrected.append(np.polyfit(x, truth, 1)[0])
        reached.append(abs(corrected[-1] - 1) < 1.96 * scale_error)
    assert np.mean(raw) < 0.75
    assert np.mean(corrected) == pytest.approx(1, abs=0.04)
    assert np.mean(reached) > 0.85
    with pytest.raises(InputError, match="changed too little"):
        shrunk(generator.normal(0, errors), np.diag(errors**2))


@pytest.mark.parametrize("count", [1, 2])
def test_the_p_value_is_that_of_variances_on_their_boundary(count):
    class Fit:
        def __init__(self, nll, size):
            self.nll, self.values = nll, np.zeros(size)

    drawn = (stats.norm.rvs(size=(200_000, count), random_state=1).clip(0) ** 2).sum(axis=1)
    _, df, p = variance_test(Fit(np.quantile(drawn, 0.95) / 2, 3), Fit(0.0, 3 + count))
    assert (df, p) == (count, pytest.approx(0.05, abs=0.002))
    assert variance_test(Fit(0.0, 3), Fit(1e-5, 3 + count))[2] == 1
