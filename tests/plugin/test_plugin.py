import ast
import configparser
import re
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import geofish
from tests.conftest import ROOT, need
from tests.helpers import command
from tests.plugin import launch

SCRIPTS = sorted(Path(__file__).with_name("steps").glob("*.py"))
STEPS = [
    step
    for script in SCRIPTS
    for step in re.findall(r"^def (step_\w+)", script.read_text(encoding="utf-8"), re.M)
]
SOURCES = [
    *(ROOT / "qgis_plugin").rglob("*.py"),
    ROOT / "geofish/core/column_names.py",
    *(ROOT / f"geofish/results/migrations/{name}.py" for name in ("results", "maps")),
    *(ROOT / f"geofish/figures/{name}.py" for name in ("captions", "classes", "palettes")),
]


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    need(launch.available(), "QGIS and Xvfb")
    work = tmp_path_factory.mktemp("qgis")
    pd.read_csv(ROOT / "sample_data/simulated_tows.csv").query("year < 2014").to_csv(
        work / "tows.csv", index=False
    )
    options = (
        "--catch",
        "plaice_kg",
        "--swept-area",
        "swept_km2",
        "--knots",
        15,
        "--divisions",
        "3LNO",
    )
    command("density", work / "tows.csv", *options, out=work / "expected")
    return work, *launch.run(SCRIPTS, work)


@pytest.mark.parametrize("step", STEPS)
def test_in_real_qgis(session, step):
    _, outcomes, log = session
    assert step in outcomes, f"QGIS ended before this step:\n{log[-3000:]}"
    if outcomes[step] == launch.SKIPPED:
        pytest.skip("the reference data are absent; set GEOFISH_REFERENCE")
    assert outcomes[step] is None, outcomes[step]


def test_the_zip(session):
    with zipfile.ZipFile(session[0] / "plugin.zip") as archive:
        names = archive.namelist()
        metadata = configparser.ConfigParser()
        metadata.read_string(archive.read("geofish_qgis/metadata.txt").decode())
    assert {name.split("/")[0] for name in names} == {"geofish_qgis"}
    assert "geofish_qgis/LICENSE" in names
    assert not [name for name in names if name.endswith((".pyc", ".so", ".dll", ".exe"))]
    assert metadata["general"]["version"] == geofish.__version__


def test_the_source_suits_every_qgis():
    for path in SOURCES:
        text = path.read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(text, feature_version=(3, 9))):
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            modules += [node.module] if isinstance(node, ast.ImportFrom) and not node.level else []
            assert {module.split(".")[0] for module in modules} <= {
                "qgis",
                *sys.stdlib_module_names,
            }, path
        assert not re.search(r"\b(pickle|eval\(|exec\(|exec_\(|shell=True|QVariant)", text), path
        assert not re.search(r"\bQt\.[A-Z]\w+\b(?!\.)", text), f"{path} has an unscoped enum"
