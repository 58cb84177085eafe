"""What set-up decides about a computer, on faked systems. None of this needs QGIS."""

import platform
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from qgis_plugin import systems
from qgis_plugin.installing import causes, pythons
from tests.conftest import ROOT

M1 = "Darwin Kernel Version: root:xnu/RELEASE_ARM64_T8103"
INTEL = "Darwin Kernel Version: root:xnu/RELEASE_X86_64"


@pytest.fixture
def computer(monkeypatch):
    def become(system, machine, release="", version="", libc=("", ""), **variables):
        facts = {"system": system, "machine": machine, "release": release, "version": version}
        for name, value in (facts | {"libc_ver": libc}).items():
            monkeypatch.setattr(platform, name, lambda value=value: value)
        for name, value in ({"PROCESSOR_IDENTIFIER": "Intel64"} | variables).items():
            monkeypatch.setenv(name, str(value))

    return become


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        (("Windows", "AMD64"), None),
        (("Windows", "ARM64"), "Windows on an ARM"),
        (("Darwin", "arm64", "23.0.0", M1), None),
        (("Darwin", "x86_64", "24.1.0", M1), None),
        (("Darwin", "arm64", "22.6.0", M1), "macOS before version 14"),
        (("Darwin", "x86_64", "24.1.0", INTEL), "Intel processor"),
        (("Linux", "aarch64", "", "", ("glibc", "2.28")), None),
        (("Linux", "x86_64", "", "", ("glibc", "2.17")), "glibc 2.28"),
        (("Linux", "x86_64", "", "", ("musl", "1")), "glibc 2.28"),
        (("FreeBSD", "amd64"), "FreeBSD"),
    ],
)
def test_where_the_engine_cannot_run(computer, facts, words):
    computer(*facts)
    assert words in systems.obstacle() if words else systems.obstacle() is None


def test_an_emulated_qgis_is_seen_through(computer):
    computer("Windows", "AMD64", PROCESSOR_IDENTIFIER="ARMv8 (64-bit) Family 8")
    assert "ARM" in systems.obstacle()
    assert systems.native(["python"]) == ["python"]
    computer("Darwin", "x86_64", "24.1.0", M1)
    assert systems.native(["python"]) == ["/usr/bin/arch", "-arm64", "-x86_64", "python"]


def test_on_windows_the_engine_has_a_short_plain_home(computer, monkeypatch):
    profile = Path("C:/Users/Hélène/AppData/Roaming/QGIS/QGIS3/profiles", "relevé" * 20)
    computer("Windows", "AMD64", LOCALAPPDATA="C:/Users/Hélène/AppData/Local")
    monkeypatch.setattr(systems, "short_name", lambda path: path.replace("Hélène", "HLNE~1"))
    home = systems.home(profile)
    assert home.parent == Path("C:/Users/HLNE~1/AppData/Local")
    assert home != systems.home(profile.with_name("default"))
    assert not systems.too_long(home)
    assert systems.too_long(systems.home(profile, "D:/" + "x" * 100))
    computer("Linux", "x86_64")
    assert systems.home(profile) == profile / "geofish"


def test_the_python_of_qgis_is_found_though_qgis_is_the_executable(monkeypatch, tmp_path):
    (tmp_path / "python.exe").touch()
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "qgis-bin.exe"))
    assert pythons.candidates()[0] == str(tmp_path / "python.exe")


def test_uv_is_asked_for_a_python_that_suits_the_computer(computer, monkeypatch):
    computer("Darwin", "x86_64", "24.1.0", M1)
    assert pythons.request(*pythons.KNOWN_GOOD) == "cpython->=3.11,<3.15-macos-aarch64"
    computer("Windows", "AMD64")
    monkeypatch.setattr(sys, "platform", "win32")
    assert pythons.request((3, 12)) == "cpython->=3.12,<3.13-windows-x86_64"


def test_the_settings_of_a_real_pip_are_read(monkeypatch, tmp_path):
    monkeypatch.setenv("PIP_INDEX_URL", "https://index.invalid/")
    monkeypatch.setenv("PIP_TRUSTED_HOST", "index.invalid")
    python, index = pythons.find_pip([str(tmp_path / "none"), sys.executable], tmp_path / "pip")
    assert python == sys.executable
    assert (index.url, index.trusted_hosts) == ("https://index.invalid/", ["index.invalid"])


@pytest.mark.parametrize(
    ("line", "words", "final"),
    [
        ("Retrying (Retry(total=0, connect=None)) after NewConnectionError", "network", True),
        ("ERROR: Missing dependencies for SOCKS support.", "SOCKS", True),
        ("Retry(total=0) SSLError(the SSL module is not available.)", "secure connections", False),
        ("this system does not have Windows Long Path support enabled", "too long", True),
        ("[WinError 1260] This program is blocked by group policy", "may not run", False),
        ("ImportError: DLL load failed while importing _path", "Visual C++", False),
        ("error: Failed to fetch: `https://index.invalid/numpy/`", "network", True),
        ("The filename or extension is too long. (os error 206)", "too long", True),
        ("error: No interpreter found for CPython >=3.11, <3.15", "64-bit Python", False),
        ("the current Python version (3.9.2) does not satisfy Python>=3.11", "64-bit", False),
        ("Collecting pykrige", "No wheel", False),
    ],
)
def test_the_cause_is_preferred_to_pips_last_word(line, words, final):
    cause = causes.cause_of([line, "ERROR: No matching distribution found for pykrige"])
    assert words in cause.remedy
    assert cause.final == final


def test_the_pins_cover_the_dependencies():
    """If this fails, run `make pins`."""
    lines = (ROOT / "qgis_plugin/pins.txt").read_text(encoding="utf-8").splitlines()[1:]
    pins = dict(line.split("==") for line in lines)
    assert len(pins) == len(lines)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for needed in map(Requirement, project["dependencies"]):
        name = canonicalize_name(needed.name)
        assert name in pins, f"{name} is not pinned"
        assert pins[name] in needed.specifier, name
    assert project["requires-python"] == ">={}.{}".format(*min(pythons.KNOWN_GOOD))


@pytest.mark.parametrize("name", ["README.md", "docs/installing.md", "metadata.txt"])
def test_the_documents_name_the_same_systems(name):
    text = " ".join((ROOT / name).read_text(encoding="utf-8").split())
    assert f"Python {pythons.RANGE}" in text
    assert f"macOS {systems.OLDEST_MACOS} or later" in text


def test_the_python_inside_qgis_on_a_mac_only_fetches_uv(monkeypatch, tmp_path):
    """As in QGIS 3.44 and 4, it starts only with PYTHONHOME, and the path may have a space."""
    contents = tmp_path / "QGIS 4.app/Contents"
    (folder := contents / "MacOS").mkdir(parents=True)
    (python := folder / "python{}.{}".format(*sys.version_info)).write_text(
        f'#!/bin/sh\n[ "$PYTHONHOME" = "{contents}/Frameworks" ] && echo \'{{"url": "here"}}\'\n'
    )
    python.chmod(0o755)
    (folder / "python").touch()
    monkeypatch.setattr(sys, "executable", str(folder / "QGIS"))
    monkeypatch.setattr(sys, "prefix", str(contents / "Frameworks"))
    monkeypatch.setenv("PATH", f"{folder}:{tmp_path}")
    assert pythons.candidates() == [str(python), str(folder / "python")]
    assert pythons.find_pip(pythons.candidates(), tmp_path) == (str(python), pythons.Index("here"))
    assert pythons.search_path() == str(tmp_path)
    assert pythons.has_only_the_bundle()
