import contextlib
import shutil
import tomllib

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import geofish
from geofish.population.stocks.models.age.data import PerreaultData
from geofish.population.stocks.models.age.settings import AgeSettings
from geofish.population.stocks.models.registry import read_stock
from geofish.population.stocks.reading.age_tables import read_age_table
from geofish.population.stocks.reading.covariates import prepared
from geofish.population.stocks.reading.settings import Covariate
from geofish.tables.settings import as_toml, read_settings
from tests.conftest import ROOT
from tests.population.conftest import AGE

ICES = {
    "catch": "cn",
    "catch_weight": "cw",
    "stock_weight": "sw",
    "maturity": "mo",
    "natural_mortality": "nm",
}


def wide_tables():
    both = pd.read_csv(AGE / "biology.csv").merge(pd.read_csv(AGE / "catch_at_age.csv"))
    tables = {name: both.pivot(index="year", columns="age", values=name) for name in ICES}
    surveys = pd.read_csv(AGE / "survey_index.csv").groupby(["survey", "timing"])
    return tables, {
        key: rows.pivot(index="year", columns="age", values="index") for key, rows in surveys
    }


def assert_same_data(folder, config=None):
    ours, tidy = (
        PerreaultData(read_stock("assess", folder, config)),
        PerreaultData(read_stock("assess", AGE, None)),
    )
    for name in ("years", "ages", "catch", "catch_weight", "stock_weight", "maturity", "natural"):
        assert_allclose(getattr(ours, name), getattr(tidy, name), err_msg=name)
    pd.testing.assert_frame_equal(ours.surveys, tidy.surveys)


def test_wide_tables_are_the_same_stock(tmp_path):
    tables, surveys = wide_tables()
    for name, table in tables.items():
        table.add_prefix("Age ").to_csv(
            tmp_path / f"{name}{'_at_age' * (name == 'catch')}.csv", sep=";", decimal=","
        )
    for (name, _), table in surveys.items():
        table.to_csv(tmp_path / f"survey_{name}.txt", sep="\t")
    with pytest.raises(geofish.InputError, match=r"\[surveys.fall\] timing"):
        read_stock("assess", tmp_path, None)
    assert_same_data(tmp_path, {"surveys": {name: {"timing": timing} for name, timing in surveys}})


def test_ices_files_are_the_same_stock(tmp_path):
    def block(table, between=""):
        years, ages = (f"{axis[0]} {axis[-1]}\n" for axis in table.axes)
        return years + between + ages

    tables, surveys = wide_tables()
    for name, table in tables.items():
        body = (
            "3\n0.2\n"
            if name == "natural_mortality"
            else "1\n" + table.to_csv(sep=" ", header=False, index=False)
        )
        (tmp_path / f"{ICES[name]}.dat").write_text(f"A title\n1 2\n{block(table)}{body}")
    text = "Surveys\n103\n"
    for (name, timing), table in surveys.items():
        rows = (2 * table).set_axis([2] * len(table)).to_csv(sep=" ", header=False)
        text += f"{name}\n" + block(table, f"1 1 {timing - 0.1} {timing + 0.1}\n") + rows
    (tmp_path / "survey.dat").write_text(text)
    assert_same_data(tmp_path)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        (
            "catch_at_age",
            lambda t: t.assign(catch=t["catch"].mask(t.index == 3, -1)),
            "catch_at_age.csv.*negative.*5",
        ),
        ("biology", lambda t: t.assign(maturity=100 * t["maturity"]), "not percentages"),
        ("biology", lambda t: t.drop(20), "biology.csv has no .* at age 6 in 1994"),
        ("landings", lambda t: t.assign(upper=t["lower"] / 2), "landings.csv.*bounds"),
        ("survey_index", lambda t: pd.concat([t, t[:1]]), "survey_index.csv"),
    ],
)
def test_bad_tables_are_refused(tmp_path, name, change, message):
    shutil.copytree(AGE, tmp_path, dirs_exist_ok=True)
    change(pd.read_csv(AGE / f"{name}.csv")).to_csv(tmp_path / f"{name}.csv", index=False)
    with pytest.raises(geofish.InputError, match="(?s)" + message):
        geofish.assess(tmp_path)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"format_version": 2}, "newer"),
        ({"recruitmnet": {}}, 'Did you mean "recruitment"'),
        ({"ages": [9, 2]}, "a first and a last"),
        ({"surveys": {"winter": {}}}, "the surveys are"),
        ({"fixed": {"sigma": 1}}, "no parameter"),
        ({"covariates": [{"name": "wind"}]}, "wind"),
    ],
)
def test_bad_configurations_are_refused(config, message):
    with pytest.raises(geofish.InputError, match=message):
        geofish.assess(AGE, config=config)


@pytest.mark.parametrize("example", ["plaice_3lno", "plaice_3lno_ecosystem"])
def test_settings_can_be_written_and_read_again(example):
    settings = read_settings(ROOT / f"examples/{example}.toml", AgeSettings)
    assert read_settings(tomllib.loads(as_toml(settings)), AgeSettings) == settings


KEYS = st.sampled_from(
    [
        "ages",
        "mortality",
        "form",
        "base",
        "covariates",
        "name",
        "lag",
        "surveys",
        "fixed",
        "sd_breaks",
        "x",
    ]
)
VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=8,
)


@given(st.dictionaries(KEYS, VALUES, max_size=3))
def test_any_configuration_gives_settings_or_our_error(config):
    with contextlib.suppress(geofish.InputError):
        assert isinstance(read_settings(config, AgeSettings), AgeSettings)


WORDS = st.sampled_from(
    [
        "year",
        "age",
        "value",
        "1",
        "2",
        "3",
        "5",
        "1990",
        "1991",
        "0.5",
        "-1",
        "NA",
        "1e999",
        "x",
        "15+",
    ]
)


@given(st.lists(st.lists(WORDS, max_size=4), max_size=8), st.sampled_from([" ", ","]))
def test_any_age_table_gives_a_table_or_our_error(tmp_path_factory, rows, separator):
    path = tmp_path_factory.getbasetemp() / "table.dat"
    path.write_text("\n".join(map(separator.join, rows)))
    with contextlib.suppress(geofish.InputError):
        table, _ = read_age_table(path, ("catch",), 1, "catch_at_age")
        assert not (table["value"] < 0).any()


def test_a_covariate_is_lagged_averaged_and_standardised():
    series = pd.DataFrame({"year": range(2000, 2010), "value": [1.0, 5, 2, 8, 3, 9, 4, 7, 6, 0]})
    years = pd.RangeIndex(1990, 2020).to_numpy()
    values, _ = prepared(Covariate("x", lag=1, average=2), series, years)
    means = pd.Series([3, 3.5, 5, 5.5, 6, 6.5, 5.5, 6.5, 3], range(2002, 2011))
    assert list(values.index) == list(means.index)
    assert_allclose(values, (means - means.mean()) / means.std())
    with pytest.raises(geofish.InputError, match="no value for 2004"):
        prepared(Covariate("x"), series.drop(4), years)
    filled, notes = prepared(Covariate("x", gaps="interpolate"), series.drop(4), years)
    assert filled[2004] == pytest.approx((filled[2003] + filled[2005]) / 2)
    assert "2004" in notes[0]


def test_kriged_temperature_and_a_prey_index_are_covariates(tmp_path):
    tows = pd.read_csv(ROOT / "sample_data/simulated_tows.csv").query("year < 2014")
    results = {
        "means": geofish.krige(tows, value="bottom_temp_c", cell_km=40),
        "index": geofish.prey(ROOT / "sample_data/simulated_prey.csv"),
    }
    for table, result in results.items():
        result.write(tmp_path / table)
        stock = read_stock(
            "assess",
            AGE,
            {"covariates": [{"name": "driver", "file": str(tmp_path / table), "region": "3N"}]},
        )
        expected = result.tables[table].query("region == '3N'")
        assert_allclose(
            list(stock.tables.values())[-1]["value"],
            expected["mean" if table == "means" else "index"],
        )
