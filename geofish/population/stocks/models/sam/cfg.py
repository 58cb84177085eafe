"""Reading SAM's model.cfg, and putting its tables of keys into words."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from geofish.core import account
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import InputError
from geofish.core.text import counted, listed
from geofish.population.stocks.models.sam.groups import Ranges, as_ranges
from geofish.population.stocks.models.sam.settings import TOTALS, WITH_POWER, SamSettings
from geofish.tables.columns import OLDEST
from geofish.tables.settings import MOST_BYTES, as_settings
from geofish.tables.text import decode

_F_CORRELATIONS = {0: "independent", 1: "equal", 2: "ar1"}
_RECRUITMENT = {0: "random-walk", 1: "ricker", 2: "beverton-holt", 3: "constant"}
_CORRELATIONS = {"ID": "independent", "AR": "ar1", "US": "unstructured"}
_WEIGHTS = {0: "relative", 1: "variance"}
_MEASURES = {
    -1: None,
    0: "ssb",
    1: "catch-index",
    2: "fishable-biomass",
    3: "catch",
    4: "landings",
    5: "biomass",
    6: "numbers",
    10: "mean-f",
}
_UNSUPPORTED: dict[str, tuple[str, tuple[float, ...]]] = {
    "keyVarLogP": ("indices of stock components", ()),
    "fracMixF": ("heavy tails in the steps of F", (0,)),
    "fracMixN": ("heavy tails in the process errors", (0,)),
    "fracMixObs": ("heavy tails in the observations", (0,)),
    "predVarObsLink": ("a variance that depends on the prediction", (-1,)),
    "stockWeightModel": ("stock weights as a process", (0,)),
    "catchWeightModel": ("catch weights as a process", (0,)),
    "matureModel": ("maturity as a process", (0,)),
    "mortalityModel": ("M as a process", (0,)),
    "keyXtraSd": ("extra errors for chosen observations", ()),
    "logNMeanAssumption": ("a process for the mean or mode of numbers", (0,)),
    "initState": ("a density for the first year", (0,)),
}
"""What each key would turn on, and the values besides NA that leave it off."""
_IDLE = (
    *(f"key{what}Mean" for what in ("StockWeight", "CatchWeight", "Mature", "Mortality")),
    *(f"key{what}ObsVar" for what in ("StockWeight", "CatchWeight", "Mortality")),
    "hockeyStickCurve",
    "constRecBreaks",
    "keyScaledYears",
    "keyParScaledYA",
)
"""These do nothing unless some other key calls for them."""
Code = TypeVar("Code")
Meaning = TypeVar("Meaning")
_SCRIPTED = "geofish fits one catch fleet and the surveys, and no tags or fleets added in R."


def is_cfg(config: object) -> bool:
    """Tell SAM's configuration by its ending or, under another name, by its keys."""
    if not isinstance(config, str | os.PathLike):
        return False
    path = Path(config)
    if path.suffix.lower() in (".cfg", ".toml") or not os.path.isfile(path):
        return path.suffix.lower() == ".cfg"
    return path.stat().st_size < MOST_BYTES and bool(re.search(r"(?m)^\$key\w+", decode(path)))


class Cfg:
    """The keys of a file, each with its rows of words."""

    def __init__(self, path: Path) -> None:
        self.name, self._rows, self._taken = path.name, dict[str, list[list[str]]](), set(_IDLE)
        if not os.path.isfile(path) or path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path} cannot be read: it is missing or too large. Check its name.")
        key = None
        for number, line in enumerate(decode(path).split("\n"), 1):
            words = [word.strip("\"'") for word in line.partition("#")[0].split()]
            if words and words[0].startswith("$"):
                key = words.pop(0)[1:]
                if key in self._rows:
                    raise self.fault(key, "is given twice. Keep one.")
                self._rows[key] = []
            if words and key is None:
                raise InputError(
                    f"{self.name}: line {number} comes before any key such as $minAge. Give the "
                    "file that SAM's saveConf wrote, or a TOML file that ends in .toml."
                )
            if words and key is not None:
                self._rows[key].append(words)
        if not self._rows:
            raise InputError(f"{self.name} has no keys such as $minAge. Check the file.")
        self._refuse_unsupported()

    def fault(self, key: str, what: str) -> InputError:
        return InputError(f"{self.name}: {key} {what}")

    def _refuse_unsupported(self) -> None:
        found = []
        for key, (what, off) in _UNSUPPORTED.items():
            values = self.numbers(key)
            if not np.isin(values[~np.isnan(values)], off).all():
                found.append(f"{key} ({what})")
        if found:
            raise InputError(
                f"{self.name} switches on {listed(found)}, which geofish does not support. Switch "
                "that off to fit a simpler model, whose results will differ from SAM's."
            )

    def words(self, key: str) -> list[str]:
        self._taken.add(key)
        return [word for row in self._rows.get(key, ()) for word in row]

    def numbers(self, key: str) -> Floats:
        try:
            values = np.array([word.replace("NA", "nan") for word in self.words(key)], float)
        except ValueError:
            raise self.fault(key, "must hold only numbers or NA.") from None
        if (np.abs(values) > 1e6).any():
            raise self.fault(key, "has a number that is too large.")
        return values

    def wholes(self, key: str, *counts: int) -> Integers:
        """Give whole numbers, with -1 for NA. They are none, or as many as one of `counts`."""
        values = np.nan_to_num(self.numbers(key), nan=-1)
        if (values % 1).any():
            raise self.fault(key, "must hold whole numbers.")
        self._check_count(key, counts)
        return values.astype(int)

    def _check_count(self, key: str, counts: Sequence[int]) -> None:
        count = len(self.words(key))
        if counts and count not in (0, *counts):
            raise self.fault(
                key,
                f"has {counted(count, 'value')}, where these files need {max(counts)}. {_SCRIPTED}",
            )

    def one(self, key: str) -> int | None:
        return next(iter(self.wholes(key, 1).tolist()), None)

    def choices(
        self, key: str, meanings: Mapping[Code, Meaning], usual: Code, count: int = 1
    ) -> list[Meaning]:
        """Give the meaning of each of `count` codes, which a single code may stand for."""
        self._check_count(key, (1, count))
        codes: list[Any] = self.words(key) if isinstance(usual, str) else self.wholes(key).tolist()
        unknown = [code for code in codes if code not in meanings]
        if unknown:
            known = listed([str(each) for each in meanings], last=" or ")
            raise self.fault(
                key, f"is {unknown[0]}, which geofish does not support. It takes {known}."
            )
        chosen = [meanings[code] for code in codes or [usual]]
        return chosen * count if len(chosen) == 1 else chosen

    def table(self, key: str, height: int, width: int, rows: str = "fleets") -> Integers | None:
        values = self.wholes(key)
        if not len(values):
            return None
        given = len(self._rows[key])
        if given != height:
            what = (
                f"has {counted(given, 'row')}, but there are {height} {rows}. Check that it "
                "belongs with these files."
            )
            raise self.fault(key, f"{what} {_SCRIPTED}" if rows == "fleets" else what)
        if any(len(row) != width for row in self._rows[key]):
            raise self.fault(key, f"needs {width} columns in each row, for these ages.")
        return values.reshape(height, width)

    def finish(self, warnings: list[str]) -> None:
        account.record(self.name, "read", "keys of SAM's configuration", len(self._rows))
        unknown = [key for key in self._rows if key not in self._taken]
        if unknown:
            warnings.append(
                f"{self.name} has {listed(unknown)}, which SAM 0.12 does not read either. Check "
                "the spelling. If a later SAM uses it, the results may differ."
            )


def _groups(
    keys: Integers, ages: Integers, others: Sequence[int] = ()
) -> dict[str, Ranges] | list[Ranges]:
    """Put a row of keys into words. They need names if any is among the keys of `others`."""
    groups = {f"group{key}": as_ranges(ages[keys == key]) for key in np.unique(keys[keys >= 0])}
    return groups if np.isin(keys[keys >= 0], others).any() else list(groups.values())


class _Translation:
    """`fleets` has each survey's ages in the file's order, and none for an index without ages."""

    def __init__(self, cfg: Cfg, caught: Integers, fleets: Mapping[str, Integers]) -> None:
        self.cfg, self.count = cfg, 1 + len(fleets)
        known = np.concatenate([caught, *fleets.values()])
        first, last = cfg.one("minAge"), cfg.one("maxAge")
        first, last = known.min() if first is None else first, known.max() if last is None else last
        if not 0 <= first < last <= OLDEST:
            raise cfg.fault("minAge", f"must be under maxAge, and both from 0 to {OLDEST}.")
        if known.min() < first or known.max() > last:
            raise cfg.fault(
                "minAge",
                f"and maxAge are {first} and {last}, but the catch and surveys have the ages "
                f"{known.min()} to {known.max()}. Cut the files to those ages, as the R script "
                "does.",
            )
        self.ages, self.names = np.arange(first, last + 1), list(fleets)
        self.fishing = self._fishing(caught)
        # An index without ages has its keys in the first column.
        self.spans = [self.caught, *(own if len(own) else self.ages[:1] for own in fleets.values())]
        self.by_age = [True, *(len(own) > 0 for own in fleets.values())]
        self.fleets: list[dict[str, object]] = [{} for _ in self.spans]

    def _fishing(self, caught: Integers) -> dict[str, object]:
        cfg, ages, self.caught = self.cfg, self.ages, caught
        fishing: dict[str, object] = {"correlation": cfg.choices("corFlag", _F_CORRELATIONS, 2)[0]}
        states = cfg.table("keyLogFsta", self.count, len(ages))
        if states is not None:
            if (states[1:] >= 0).any():
                raise cfg.fault("keyLogFsta", f"gives an F to a second fleet. {_SCRIPTED}")
            used = np.unique(states[0][states[0] >= 0])
            self.caught = np.intersect1d(caught, ages[states[0] >= 0])
            if not len(self.caught) or used[-1] >= len(used):
                raise cfg.fault("keyLogFsta", "must number the caught ages from 0, with no gaps.")
            fishing["groups"] = _groups(states[0], ages)
        keys = cfg.table("keyVarF", self.count, len(ages))
        if keys is not None:
            fishing["sd_groups"] = _groups(keys[0], ages)
        return fishing

    def _by_fleet(
        self, key: str, setting: str, used: Flags | Sequence[bool], steps: bool = False
    ) -> None:
        """Give each fleet that uses a table its groups, over its ages or the steps between them."""
        table = self.cfg.table(key, self.count, len(self.ages) - steps)
        if table is None:
            return
        spans = [np.arange(span[0], span[-1] + 1 - steps) for span in self.spans]
        rows = {f: table[f, spans[f] - self.ages[0]] for f in np.flatnonzero(used)}
        for fleet, keys in rows.items():
            others = [key for other in rows if other != fleet for key in rows[other]]
            self.fleets[fleet][setting] = _groups(keys, spans[fleet], others)

    def _errors(self, measures: Sequence[str | None]) -> None:
        cfg, count = self.cfg, self.count
        cfg.choices("obsLikelihoodFlag", {"LN": "lognormal"}, "LN", count)
        weights = cfg.choices("fixVarToWeight", _WEIGHTS, 0, count)
        forms = cfg.choices("obsCorStruct", _CORRELATIONS, "ID", count)
        forms = [form if self.by_age[f] else "independent" for f, form in enumerate(forms)]
        self._by_fleet("keyVarObs", "sd_groups", [each not in TOTALS for each in measures])
        self._by_fleet("keyCorObs", "correlation_groups", np.equal(forms, "ar1"), steps=True)
        for fleet, form, weighted in zip(self.fleets, forms, weights, strict=True):
            if form == "ar1" and not fleet.get("correlation_groups"):
                form, fleet["correlation_groups"] = "independent", None
            fleet |= {"correlation": form, "weights": weighted}

    def _surveys(self) -> list[str | None]:
        codes = self.cfg.choices("keyBiomassTreat", _MEASURES, 0, self.count)
        measures = [None if self.by_age[f] else code for f, code in enumerate(codes)]
        for place, name in enumerate(self.names, 1):
            if not self.by_age[place] and measures[place] is None:
                raise self.cfg.fault("keyBiomassTreat", f'must say what "{name}" measures.')
            self.fleets[place]["measures"] = measures[place]
        surveys = np.arange(self.count) > 0
        self._by_fleet("keyLogFpar", "q_groups", surveys & [m not in TOTALS for m in measures])
        powered = [measure in (None, *WITH_POWER) for measure in measures]
        self._by_fleet("keyQpow", "power_groups", surveys & powered)
        return measures

    def _plus_groups(self) -> bool:
        flags = self.cfg.choices("maxAgePlusGroup", {0: False, 1: True}, 1, self.count)
        for place, name in enumerate(self.names, 1):
            if self.by_age[place] and len(self.cfg.words("maxAgePlusGroup")) > 1:
                if self.spans[place][-1] == self.ages[-1] and flags[place] != flags[0]:
                    raise self.cfg.fault(
                        "maxAgePlusGroup",
                        f'must be the same for "{name}" as for the catch, since it reaches maxAge.',
                    )
                self.fleets[place]["plus_group"] = flags[place]
        return bool(flags[0])

    def _multipliers(self) -> list[dict[str, object]]:
        cfg = self.cfg
        count = cfg.one("noScaledYears") or 0
        if count <= 0:
            return []
        years = cfg.wholes("keyScaledYears")
        table = cfg.table("keyParScaledYA", count, len(self.ages), "scaled years")
        if table is None or not len(set(years)) == len(years) == count:
            raise cfg.fault(
                "noScaledYears",
                f"is {count}, so keyScaledYears and keyParScaledYA need that many different years.",
            )
        multipliers: list[dict[str, object]] = []
        for key in np.unique(table[table >= 0]):
            patterns, kind = np.unique(table == key, axis=0, return_inverse=True)
            blocks = [
                {"years": as_ranges(years[kind == place]), "ages": as_ranges(self.ages[pattern])}
                for place, pattern in enumerate(patterns)
                if pattern.any()
            ]
            name = f"group{key}" if len(blocks) > 1 else ""
            multipliers += [{**block, "name": name} for block in blocks]
        return multipliers

    def document(self) -> dict[str, object]:
        cfg = self.cfg
        self._errors(self._surveys())
        form = cfg.choices("stockRecruitmentModelCode", _RECRUITMENT, 0)[0]
        # SAM's break year is the last of its period, and ours the first of the next.
        breaks = cfg.numbers("constRecBreaks") if form == "constant" else ()
        process = cfg.wholes("keyVarLogN", len(self.ages))
        return {
            "ages": self.ages[[0, -1]],
            "plus_group": self._plus_groups(),
            "mean_f_ages": cfg.wholes("fbarRange", 2).tolist() or None,
            "process_sd_groups": _groups(process, self.ages) if len(process) else None,
            "recruitment": {"form": form, "breaks": [int(b) + 1 for b in breaks if np.isfinite(b)]},
            "fishing": self.fishing,
            "catch": self.fleets[0] | {"multipliers": self._multipliers()},
            "surveys": dict(zip(self.names, self.fleets[1:], strict=True)),
        }


def in_words(cfg: Cfg, caught: Integers, fleets: Mapping[str, Integers]) -> SamSettings:
    """Take the ages of the catch, and those of each survey in the order of the files."""
    return as_settings(_Translation(cfg, caught, fleets).document(), SamSettings, cfg.name)
