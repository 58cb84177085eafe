"""Stock models with more than one optimum, alone and in comparisons."""

import json
import tomllib
from dataclasses import replace

import pytest

import geofish
from geofish.core.batch import Runner
from geofish.core.messages import Rank
from geofish.core.progress import silent
from geofish.figures.comparison import comparison_table
from geofish.population.stocks.diagnostics import variants as diagnostics
from geofish.population.stocks.diagnostics.report import jitter_contents
from geofish.population.stocks.ecosystem.nesting import Candidate
from geofish.population.stocks.fitting import Assembly, Problem, StockFit
from geofish.population.stocks.models.registry import read_stock
from geofish.population.stocks.optima import Nested, OtherOptima, split_variances
from geofish.population.stocks.refits import Refits
from geofish.population.stocks.simulate import simulate_biomass_stock
from tests.conftest import ROOT
from tests.population.conftest import AGE, BIOMASS, folder_of

EXAMPLE = ROOT / "examples/yellowtail_3lno.toml"
CLIMATE = {"name": "nl_climate_index", "lag": 1, "average": 5, "years": [1984, 2017]}
DRIVER = {"name": "climate"}
SLOPE = "recruitment_nl_climate_index_slope"


def test_climate_on_yellowtail_reaches_the_better_optimum(reference):
    config = tomllib.loads(EXAMPLE.read_text()) | {"covariates": [CLIMATE]}
    result = geofish.delay_difference(reference / "flatfish_ecosystem", config=config)
    assert result.converged
    assert round(result.summary["nll"], 2) <= 92.97
    slope = result.tables["parameters"].set_index("name")["estimate"][SLOPE]
    assert slope == pytest.approx(-1.08, abs=0.01)
    assert any("2 optima" in note and "94.18" in note for note in result.warnings)


def test_the_ladder_reaches_it_too_and_no_model_is_worse_than_its_base(reference):
    ladder = tomllib.loads((ROOT / "examples/flatfish_ladder.toml").read_text())
    yellowtail = ladder["stocks"]["yellowtail"] | {"config": str(EXAMPLE)}
    yellowtail["candidates"] = yellowtail["candidates"][:2]
    result = geofish.ladder(
        {"years": ladder["years"], "stocks": {"y": yellowtail}}, data=reference, workers=1
    )
    nll = result.tables["covariates"].set_index("model")["nll"]
    assert round(nll["y, nl_climate_index on recruitment"], 2) <= 92.97
    assert nll.max() == nll["y, M constant"]
    assert result.tables["single_stocks"]["nll"].tolist() == pytest.approx([94.39, 90.5], abs=0.01)
    assert sum("Another optimum" in note for note in result.warnings) == 1


@pytest.fixture(scope="module")
def trapped(tmp_path_factory):
    """A plain delay-difference fit, caught where recruitment does not vary."""
    folder = folder_of(simulate_biomass_stock(0, n_years=25), tmp_path_factory.mktemp("stock"))
    stocks = {"": read_stock("delay-difference", folder, {})}
    return StockFit(Problem(stocks, starts={"recruitment_sd": -6.0}, several_starts=False))


@pytest.fixture(scope="module")
def freed(trapped):
    return StockFit(trapped.variant(trapped.model.stock))


def test_a_refit_leaves_a_local_optimum_without_a_warning(trapped, freed):
    assert trapped.checks()
    assert freed.estimates.nll < trapped.estimates.nll - 5
    assert freed.estimates.nll == pytest.approx(
        StockFit(Problem(freed.problem.stocks)).estimates.nll
    )
    assert "2 starts found 2 optima" in repr(freed.checks())
    assert not freed.checks().warnings()


def test_jitter_warns_gravely_of_a_better_optimum(trapped):
    refits = Refits.run(diagnostics.jittered(trapped, 1, 0.01, 1), Runner(1), silent)
    notes = [note for note in jitter_contents(trapped, refits).warnings if "NOT THE BEST" in note]
    assert [note.rank for note in notes] == [Rank.GRAVE]


def test_a_model_starts_from_the_one_nested_in_it(trapped, freed):
    stock = trapped.model.stock
    nested = Nested("plain", freed.starts, freed.estimates.nll)
    larger = stock.with_mortality(form="year")
    problem = replace(trapped.problem, stocks={"": larger}, nested=[nested])
    fit = StockFit(problem)
    assert fit.checks()
    assert fit.estimates.nll < nested.nll
    out_of_reach = replace(problem, nested=[replace(nested, nll=nested.nll - 50)])
    refits = Refits.run({"a": out_of_reach, "b": trapped.problem}, Runner(1), silent)
    models = refits.models()
    assert models["delta_aic"].isna().tolist() == [True, False]
    assert comparison_table(models)["AIC"].isna().tolist() == [True, False]
    assert not refits.nested(["a"])


def test_a_peak_in_a_profile_is_refitted_from_its_neighbours(trapped, freed):
    problems = {"a": freed.problem, "b": trapped.problem, "c": freed.problem}
    refits = Refits.run(problems, Runner(1), silent)
    order = list(problems)
    assert diagnostics.peaks(refits, order) == diagnostics.beaten(refits, order) == ["b"]
    mended = refits.from_neighbours(order, Runner(1), ["b"])
    assert mended.nll("b") == pytest.approx(freed.estimates.nll, abs=1e-4)


def test_the_plain_age_model_has_one_start_and_its_groups_split_exactly():
    def assembled(config):
        return Assembly(Problem.of(read_stock("assess", AGE, config)))

    whole = assembled({"surveys": {"spring": {"sd_breaks": []}}})
    assert not OtherOptima(whole.builder, whole.models, {}, ()).needed
    values = {name: place for place, name in enumerate(whole.builder.scalars)}
    split = assembled(
        {"surveys": {"spring": {"sd_breaks": [4]}}, "composition": {"sd_breaks": [5]}}
    )
    handed = split_variances(values)
    new = split.builder.scalars.keys() - values.keys()
    assert len(new) == 4
    assert {handed[name] for name in new} == {
        values[name] for name in values.keys() - split.builder.scalars.keys()
    }


@pytest.mark.parametrize(
    ("larger", "smaller", "contains"),
    [
        ({"mortality": {"form": "year-age"}}, {}, True),
        ({"mortality": {"form": "year-age"}}, {"mortality": {"form": "year"}}, False),
        (
            {"mortality": {"form": "year"}, "fixed": {"m_sd": 0.1}, "covariates": [DRIVER]},
            {},
            False,
        ),
        ({"covariates": [DRIVER], "title": "Another"}, {}, True),
        (
            {"covariates": [DRIVER | {"lag": 1}, {"name": "unrelated"}]},
            {"covariates": [DRIVER]},
            False,
        ),
        ({"covariates": [DRIVER], "years": [2000, 2021]}, {}, False),
        ({"covariates": [DRIVER], "index_errors": "lognormal"}, {}, False),
        ({}, {"fixed": {"process_sd": 0.1}}, True),
        ({}, {"fixed": {"process_sd": 1e-6}}, False),
        ({"composition": {"sd_breaks": [5]}}, {}, True),
        ({"composition": {"sd_breaks": [4, 6]}}, {"composition": {"sd_breaks": [5]}}, False),
        ({"surveys": {"spring": {"flat_from": 99}}}, {}, True),
    ],
)
def test_a_model_is_known_to_contain_another(larger, smaller, contains):
    larger, smaller = (Candidate.of(read_stock("assess", AGE, each)) for each in (larger, smaller))
    assert larger.n_parameters > smaller.n_parameters
    assert larger.contains(smaller) == contains
    assert not smaller.contains(larger)


def test_alternatives_start_from_the_models_within_them_and_a_prior_wins_nothing(tmp_path):
    stock = {
        "model": "delay-difference",
        "folder": str(BIOMASS),
        "config": {"covariates": [DRIVER], "mortality": {"prior_sd": 0.002}},
        "alternatives": [{"mortality": {"prior_sd": 0.002}}],
    }
    result = geofish.ladder({"stocks": {"y": stock}}, workers=1, checkpoint=tmp_path)
    fits = [json.loads(path.read_text())["result"]["estimates"] for path in tmp_path.iterdir()]
    nestings = [
        [check["status"] for check in fit["checks"] if check["name"] == "Nesting"]
        for fit in sorted(fits, key=lambda fit: len(fit["values"]))
    ]
    assert nestings == [[], ["passed"], ["passed"]]
    assert result.single_stocks.sort_values("aic")["model"].iloc[0] == "y, M year"
    assert result.summary["best"] == {"y": "y, M constant"}
    assert any('than "y, M constant" only because' in note for note in result.warnings)


def test_a_ladder_does_not_rank_a_model_with_process_error_against_one_without():
    years = {"years": [2008, 2021]}
    stock = {"model": "assess", "folder": str(AGE), "mortality_forms": ["constant"]}
    stock |= {"config": years, "alternatives": [years | {"process_error": False}]}
    result = geofish.ladder({"stocks": {"a": stock}}, workers=1)
    assert result.single_stocks["data_set"].tolist() == [1, 2]
    assert any("NOT ALL FITTED TO THE SAME DATA" in note for note in result.warnings)
