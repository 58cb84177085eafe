"""Saved density fits of each format, whole and damaged."""

import contextlib
import json
import os
import random
import shutil
import struct
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import geofish
from geofish.core.messages import Message, Rank
from geofish.figures.pixels import rendered
from tests.helpers import whole

FIXTURES = Path(__file__).parents[2] / "fixtures"
FUZZ_RUNS = int(os.environ.get("GEOFISH_FUZZ", 1))
ODD = [None, True, -1, 0, 10**12, 10**400, 1e308, float("nan"), "", "x", "\ud800", [], {}, [[1]]]


def stored(version):
    with zipfile.ZipFile(FIXTURES / f"format_{version}/density/fit.geofish") as archive:
        return json.loads(archive.read("fit.json"))


def saved(folder, content, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(folder / "fit.geofish", "w", method) as archive:
        archive.writestr("fit.json", content if isinstance(content, str) else json.dumps(content))
    return folder / "fit.geofish"


def assert_gives_its_numbers(fit, version):
    index = whole(pd.read_csv(FIXTURES / f"format_{version}/density/index.csv"))
    names = {"biomass_corrected_kg": "biomass_kg", "se_log": "se_log"}
    ours = whole(fit.index().index)[list(names.values())]
    assert_allclose(ours, index[list(names)], rtol=1e-5)


def test_format_2_keeps_its_numbers_account_and_ranks():
    fit = geofish.load_fit(FIXTURES / "format_2/density")
    assert_gives_its_numbers(fit, 2)
    assert 120 in list(fit.index().tables["account"]["count"].dropna())
    assert ["- day" in text for text in fit.warnings if Message.of(text).rank is Rank.GRAVE] == [
        True
    ]


def test_an_opened_result_maps_and_serves_as_a_fit(survey, tmp_path):
    options = {"catch": "plaice_kg", "knots": 10, "family": "tweedie", "cell_km": 25}
    new = geofish.density(survey.tows.query("year < 2012 and (year < 2011 or lat < 46)"), **options)
    new.write(tmp_path / "out")
    opened = geofish.open_result(tmp_path / "out")
    shutil.rmtree(tmp_path / "out")
    pd.testing.assert_frame_equal(opened.biomass, new.biomass)
    for method in ("plot_map", "plot_density"):
        ours, theirs = (np.array(rendered(getattr(r, method)(2011)), int) for r in (opened, new))
        assert (abs(ours - theirs) > 8).mean() < 1e-3
        figure = Figure()
        assert getattr(opened, method)(2011, ax=figure.subplots()) is figure
    assert_allclose(
        geofish.predict(opened, cell_km=25).index["biomass_kg"], new.index["biomass_kg"], rtol=1e-6
    )
    assert_allclose(*(geofish.residuals(r).residuals["residual"] for r in (opened, new)), atol=1e-5)
    assert_allclose(geofish.compare({"a": opened, "b": new}).models["delta_aic"], 0, atol=1e-6)


def test_an_opened_result_of_format_1_serves_as_a_fit():
    opened = geofish.open_result(FIXTURES / "format_1/density")
    again = geofish.predict(opened)
    assert_allclose(whole(again.index)["biomass_kg"], whole(opened.index)["biomass_kg"], rtol=1e-5)
    assert "year" in repr(opened)


def test_a_square_that_format_1_dropped_stays_dropped(tmp_path):
    document = stored(1)
    document["settings"]["formula"] = "log(depth_m) + log(depth_m)**2"
    geofish.load_fit(saved(tmp_path, document)).save(tmp_path / "again.geofish")
    fit = geofish.load_fit(tmp_path / "again.geofish")
    assert_gives_its_numbers(fit, 1)
    assert len([text for text in fit.warnings if "without the power" in text]) == 1


def test_an_archive_that_unpacks_hugely_is_refused(tmp_path):
    path = saved(tmp_path, " " * 30_000_000)
    with pytest.raises(geofish.InputError, match="would unpack to 30 MB"):
        geofish.load_fit(path)
    path.write_bytes(
        path.read_bytes().replace(struct.pack("<I", 30_000_000), struct.pack("<I", 1_000))
    )
    with pytest.raises(geofish.InputError, match="damaged"):
        geofish.load_fit(path)
    with pytest.raises(geofish.InputError, match="packing"):
        geofish.load_fit(saved(tmp_path, "{}", zipfile.ZIP_BZIP2))
    with pytest.raises(geofish.InputError, match="damaged"):
        geofish.load_fit(saved(tmp_path, "[" * 200_000))


def spoil(document, rng):
    holder, key = document, rng.choice(list(document))
    while isinstance(inner := holder[key], dict | list) and inner and rng.random() < 0.85:
        holder = inner
        key = rng.choice(list(inner)) if isinstance(inner, dict) else rng.randrange(len(inner))
    if rng.random() < 0.2:
        del holder[key]
    else:
        holder[key] = rng.choice(ODD)


def test_a_fuzzed_fit_opens_and_predicts_or_gives_an_input_error(tmp_path):
    rng, refused = random.Random(1), 0
    for _ in range(runs := 40 * FUZZ_RUNS):
        document = stored(2)
        spoil(document, rng)
        path = saved(tmp_path, document)
        if rng.random() < 0.15:
            content = bytearray(path.read_bytes())
            content[rng.randrange(-100, 100)] = rng.randrange(256)
            path.write_bytes(content)
        refused += 1
        with contextlib.suppress(geofish.InputError):
            fit = geofish.load_fit(path)
            assert fit.nll == pytest.approx(stored(2)["estimates"]["nll"], abs=1e-3)
            assert fit.predict()["density"].notnull().all()
            refused -= 1
    assert runs / 2 < refused < runs
