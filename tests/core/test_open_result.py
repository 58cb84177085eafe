"""A result comes back from its folder as it was."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from geopandas.testing import assert_geodataframe_equal
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import geofish
from geofish.figures.pixels import rendered
from geofish.results import files
from tests.conftest import ROOT
from tests.core.conftest import LABELS, TOWS

FIXTURES = ROOT / "tests/fixtures"


@pytest.fixture(scope="module")
def folder(index, tmp_path_factory):
    index.write(out := tmp_path_factory.mktemp("opened") / "index")
    return out


@pytest.fixture(scope="module")
def opened(folder):
    return geofish.open_result(folder)


def contents_of(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def without_paths(summary):
    return {key: value for key, value in summary.items() if key not in ("run", "options")}


def test_it_is_the_same_result(index, opened):
    assert type(opened) is geofish.DensityIndex
    assert without_paths(opened.summary) == without_paths(index.summary)
    for name in ("warnings", "converged", "figures"):
        assert getattr(opened, name) == getattr(index, name)
    for name in ("tables", "layers", "rasters"):
        assert list(getattr(opened, name)) == list(getattr(index, name))
    for name, table in index.tables.items():
        pd.testing.assert_frame_equal(
            opened.tables[name], table.reset_index(drop=True), check_exact=True
        )
    assert set(LABELS) < set(opened.index["region"])
    for name, layer in index.layers.items():
        assert_geodataframe_equal(opened.layers[name], layer, check_dtype=False, check_like=True)
    xr.testing.assert_equal(opened.density, index.density)
    assert opened.density.rio.crs == index.density.rio.crs


def test_it_has_the_checks_of_its_fit(index, opened, fit):
    assert list(opened.checks()) == list(index.checks()) == list(fit.checks())
    assert geofish.open_result(FIXTURES / "format_1/assess").checks()
    with pytest.raises(geofish.InputError, match="not the result of one fit"):
        geofish.find_divisions(TOWS).checks()


def test_captions_need_no_report(index, folder, tmp_path):
    (shutil.copytree(folder, tmp_path / "copy") / "report.html").unlink()
    with pytest.warns(geofish.GeofishWarning, match="cannot be found"):
        assert geofish.open_result(tmp_path / "copy").figures == index.figures


@pytest.mark.parametrize(
    "draw",
    [lambda r: r.plot("index"), lambda r: r.plot_map(2016), lambda r: r.plot_density(2016)],
    ids=["saved", "regions", "cells"],
)
def test_its_figures_look_the_same(index, opened, draw):
    before, after = (np.asarray(rendered(draw(each)), float) for each in (index, opened))
    assert (np.abs(before - after).max(axis=2) > 30).mean() < 0.002


def test_it_is_an_input_and_is_written_again_after_its_folder_has_gone(index, folder, tmp_path):
    opened = geofish.open_result(shutil.copytree(folder, tmp_path / "copy"))
    shutil.rmtree(tmp_path / "copy")
    for analysis in (geofish.knot_index, lambda result: geofish.predict(result, cell_km=30)):
        pd.testing.assert_frame_equal(*(analysis(r).tables["index"] for r in (opened, index)))
    opened.write(tmp_path / "again")
    assert contents_of(tmp_path / "again") == contents_of(folder)
    with pytest.raises(geofish.InputError, match="`overwrite=True`"):
        opened.write(tmp_path / "again")


def test_edited_missing_and_damaged_files_are_named(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    (copy / "coverage.csv").unlink()
    table = pd.read_csv(copy / "distribution.csv")
    table[1:].to_csv(copy / "distribution.csv", index=False)
    with pytest.warns(geofish.GeofishWarning) as caught:
        assert geofish.open_result(copy).coverage is None
    said = " ".join(str(each.message) for each in caught)
    assert "coverage.csv cannot be found" in said
    assert "distribution.csv changed after the run" in said
    table.assign(year="soon").to_csv(copy / "distribution.csv", index=False)
    with pytest.raises(geofish.InputError, match=r"its distribution\.csv is missing or damaged"):
        geofish.open_result(copy)
    with pytest.raises(geofish.InputError, match="not a geofish result folder"):
        geofish.open_result(tmp_path)


@pytest.mark.parametrize(
    "use",
    [
        geofish.knot_index,
        geofish.profile,
        geofish.rerun,
        lambda folder: geofish.knot_index(geofish.open_result(folder)),
        lambda folder: geofish.profile(geofish.open_result(folder)),
    ],
)
def test_a_result_that_was_cut_short_is_no_input(folder, tmp_path, use):
    table = shutil.copytree(folder, tmp_path / "copy") / "knots.csv"
    table.write_bytes(b"".join(table.read_bytes().splitlines(keepends=True)[:-3]))
    with pytest.raises(geofish.InputError, match=r"after the run: knots\.csv"):
        use(table.parent)


def test_a_result_is_still_an_input_with_windows_line_ends_and_no_figures(folder, tmp_path):
    table = shutil.copytree(folder, tmp_path / "copy") / "index.csv"
    table.write_bytes(table.read_bytes().replace(b"\n", b"\r\n"))
    shutil.rmtree(table.parent / "figures")
    values = [geofish.profile(each).indicators["value"] for each in (folder, table.parent)]
    pd.testing.assert_series_equal(*values)
    table.unlink()
    with pytest.raises(geofish.InputError, match=r"lost index\.csv"):
        geofish.profile(table.parent)


def test_netcdf_coordinates_are_named_and_have_no_fill_value(folder):
    raw = xr.load_dataset(folder / "density.nc", engine="scipy", decode_cf=False)
    for axis in ("year", "y", "x"):
        assert "_FillValue" not in raw[axis].attrs
        assert "long_name" in raw[axis].attrs


def rewritten(folder, copy, **changes):
    path = shutil.copytree(folder, copy) / "summary.json"
    path.write_text(json.dumps(json.loads(path.read_text(encoding="utf-8")) | changes))
    return copy


def test_a_summary_cannot_list_files_outside_its_folder(folder, tmp_path):
    (tmp_path / "mine.csv").write_text("a\n1\n")
    with pytest.raises(geofish.InputError, match="outside the folder"):
        geofish.open_result(rewritten(folder, tmp_path / "copy", files=["../mine.csv"]))


def test_an_unconverged_result_says_so_on_opening(folder, tmp_path):
    with pytest.warns(geofish.GeofishWarning) as caught:
        opened = geofish.open_result(rewritten(folder, tmp_path / "copy", converged=False))
    assert "DID NOT CONVERGE" in str(caught[0].message)
    assert not opened.converged
    assert "NOT CONVERGED" in opened._repr_html_()


@pytest.mark.parametrize(
    "name, kind, table",
    [
        ("format_1/assess", "Assessment", "series"),
        ("format_1/delay-difference", "DelayDifference", "series"),
    ],
)
def test_results_of_the_first_release_open(name, kind, table):
    opened = geofish.open_result(FIXTURES / name)
    assert type(opened) is getattr(geofish, kind)
    stored = pd.read_csv(FIXTURES / name / f"{table}.csv")
    pd.testing.assert_frame_equal(getattr(opened, table), stored, rtol=1e-12)


def test_a_stock_of_the_first_release_is_an_input():
    folder = FIXTURES / "format_1/delay-difference"
    sources = folder, geofish.open_result(folder)
    tables = [geofish.recovery(s, from_year=2010, draws=10).tables["recovery"] for s in sources]
    pd.testing.assert_frame_equal(*tables)


OTHERS = {
    "tows": lambda: geofish.tows(TOWS, catch="plaice_kg"),
    "divisions": lambda: geofish.find_divisions(TOWS),
    "stratified": lambda: geofish.stratified(
        TOWS,
        catch="plaice_kg",
        stratum="stratum",
        strata=ROOT / "sample_data/simulated_strata.csv",
        years="2015-2016",
    ),
    "stock": lambda: geofish.delay_difference(ROOT / "sample_data/simulated_biomass_stock"),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_analyses_come_back_and_draw_in_axes(name, tmp_path):
    result = OTHERS[name]()
    result.write(tmp_path)
    opened = geofish.open_result(tmp_path)
    assert type(opened) is type(result)
    assert without_paths(opened.summary) == without_paths(result.summary)
    assert opened.figures == result.figures
    for key, table in result.tables.items():
        pd.testing.assert_frame_equal(opened.tables[key], table.reset_index(drop=True))
    for key in result.figures:
        ax = Figure().subplots()
        result.plot(key, ax=ax).draw_without_rendering()
        assert ax.has_data() or ax.child_axes


def test_a_table_with_no_recorded_types_keeps_its_labels():
    table = files.read_table(b"region,stratum,vessel,n,se\n1,01,'=1+1,3,\n2,2,b,4,0.5\n", {})
    assert table.iloc[0, :4].tolist() == ["1", "01", "=1+1", 3]
    assert table["stratum"][1] == "2"
    assert [dtype.kind for dtype in table.dtypes] == list("OOOif")


_TEXT = st.text("01'=+-@ .,\"\neNAé", max_size=4)


@given(st.lists(st.tuples(_TEXT, st.floats(), st.integers(-(2**62), 2**62)), max_size=4))
def test_any_table_comes_back(tmp_path_factory, rows):
    table = pd.DataFrame(rows, columns=["=label", "x", "n"])
    table = table.astype({"=label": "str", "x": float, "n": int})
    odd = table["n"] % 2 == 1
    table = table.assign(
        odd=odd,
        count=table["n"].astype("Int64").where(odd),
        verdict=odd.astype(object).where(odd, None),
        note=("a" + table["=label"]).where(odd),
    )
    files.write_table(table, path := tmp_path_factory.getbasetemp() / "table.csv")
    again = files.read_table(path.read_bytes(), files.column_types(table))
    pd.testing.assert_frame_equal(again, table, check_exact=True)
