"""No option on the command line is passed over."""

from types import SimpleNamespace

import pytest

import geofish
from geofish.app import cli
from geofish.core.catalogue import COMMANDS
from geofish.core.errors import InputError

SINGLE = [
    (name, option)
    for name, analysis in COMMANDS.items()
    for option in analysis.options
    if option.kind not in ("flag", "columns", "conditions") and len(option.choices) != 1
]


def test_every_option_given_twice_is_refused():
    parser = cli.build_parser()
    for name, option in SINGLE:
        first, second = option.choices[:2] or ("1", "2")
        with pytest.raises(InputError, match=f"{option.flag} is given twice"):
            parser.parse_args([name, option.flag, first, f"{option.flag}={second}"])


@pytest.fixture
def received(monkeypatch, tmp_path):
    def run(name, *words):
        seen = []

        def stop(source=None, **values):
            seen.append(SimpleNamespace(input=source, **values))
            raise InputError("stop")

        monkeypatch.setattr(geofish, COMMANDS[name].function, stop)
        assert cli.main([name, "--out", str(tmp_path / "out"), *words]) == 2
        return seen[0] if seen else None

    return run


def test_lists_of_columns_are_joined_and_a_repeated_value_is_harmless(received):
    words = "tows.csv --swept-area 1 --swept-area 1 --ages age_1,age_2 --ages age_2,age_3"
    values = received("age-indices", *words.split())
    assert values.ages == "age_1,age_2,age_3"


def test_a_second_folder_is_refused(received, capsys):
    assert received("divisions", "--out", "other") is None
    assert "--out is given twice" in capsys.readouterr().err


def test_values_may_start_with_a_minus_sign(received, capsys):
    values = received("cohort", "--synchrony", "-5e-1", "--region-name", "-a,b", "--", "-x.csv")
    assert (values.synchrony, values.region_name, values.input) == (-0.5, "-a,b", "-x.csv")
    assert received("cohort", "-x.csv") is None
    assert "./-x.csv" in capsys.readouterr().err


@pytest.mark.parametrize("family", [5, None, "tweedy"])
def test_a_choice_takes_only_its_words(family):
    with pytest.raises(geofish.InputError, match=r"`family` cannot be .*Use .*tweedie"):
        geofish.density("tows.csv", family=family)
