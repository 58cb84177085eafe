"""Reading the options of a forecast into scenarios, each with an aim for every year."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from geofish.core.errors import Choice, InputError, Question
from geofish.population.stocks.forecast.outlook import Outlook
from geofish.population.stocks.forecast.projection import Aim, Kind, Scenario
from geofish.population.stocks.models.dynamics import LARGEST_F

Given = str | float | Sequence["Given"]
"""One value or several: as text with commas and slashes, or as lists."""
TITLES = {"f": "F", "catch": "Catch", "ssb": "SSB", "rule": "Rule: F"}
_POINTS = {"catch": ("MSY", "last"), "ssb": ("Bmsy",)}
"""What an aim in weight may be a multiple of. Any other point is an F."""
_THOUSANDS = re.compile(r"(?<![0-9.])[1-9][0-9]{0,2}(?:,[0-9]{3}(?![0-9]))+")
MOST_SCENARIOS = 200


def _split(value: Given, mark: str) -> Sequence[Given]:
    if isinstance(value, str):
        return value.split(mark)
    return list(value) if isinstance(value, Iterable) and np.iterable(value) else [value]


def _without_thousands(text: str, largest: float, flag: str) -> str:
    """Read 1,000 as one number. Ask about 1,500 if the stock is large enough for either reading."""
    sure = _THOUSANDS.sub(lambda m: m[0].replace(",", "") if m[0][-3] == "0" else m[0], text)
    for found in _THOUSANDS.findall(sure):
        if ",0" in found or float(found.replace(",", "")) <= largest:
            joined = _THOUSANDS.sub(lambda m: m[0].replace(",", ""), sure)
            apart = re.sub(r",\s*", ", ", re.sub(r",(?=0[0-9]{2})", "", sure))
            option = flag.removeprefix("--").replace("-", "_")
            raise Question(
                f'{flag}: "{found}" could be one number or several. Write numbers without commas, '
                "and put a space after each comma between scenarios.",
                [Choice(f"It is {each}", {option: each}) for each in (joined, apart)],
            )
    return sure


class Plans:
    """Turns options into scenarios. An aim may be a multiple of last year's, or of a point."""

    def __init__(self, outlook: Outlook) -> None:
        self._outlook = outlook
        self._titles = TITLES | ({} if outlook.size == "ssb" else {"ssb": "Biomass"})

    def _aim(self, kind: Kind, given: Given, flag: str) -> Aim:
        level, is_rate = self._outlook.level(given, flag, drawn=False), kind not in _POINTS
        value, name = level.estimate, level.name
        if name and (name in ("MSY", "Bmsy") if is_rate else name not in _POINTS[kind]):
            raise InputError(f"{flag} cannot be {name}, which is another kind of quantity.")
        if kind == "catch" and name == "last":
            value *= self._outlook.last_catch / (self._outlook.last_f or 1.0)
        if is_rate and not 0 <= value <= LARGEST_F:
            raise InputError(f"{flag} must be from 0 to {LARGEST_F:g}.")
        if value < 0:
            raise InputError(f"{flag} must be at least 0.")
        if not name:
            return Aim(kind, value, f"{value:g}" if is_rate else level.label)
        words = "as last year" if level.label == "last" else level.label
        return Aim(kind, value, f"{float(f'{value:.3g}'):.10g}, {words}")

    def _each(self, kind: Kind, given: Given | None, flag: str) -> Iterator[Scenario]:
        if given is None:
            return
        if kind in _POINTS and isinstance(given, str):
            largest = 2 * np.exp(self._outlook.dynamics.log_size[0].max())
            given = _without_thousands(given, largest, flag)
        years = [_split(part, "/") for part in _split(given, ",")]
        if not years or not all(years):
            raise InputError(f"{flag} needs at least one value.")
        if len(years) > MOST_SCENARIOS:
            raise InputError(f"{flag} takes at most {MOST_SCENARIOS} scenarios.")
        for values in years:
            aims = tuple(self._aim(kind, value, flag) for value in values)
            yield Scenario(f"{self._titles[kind]} = {' then '.join(a.label for a in aims)}", aims)

    def intermediate(self, f: Given | None, catch: Given | None) -> Aim | None:
        given = [
            *self._each("f", f, "--intermediate-f"),
            *self._each("catch", catch, "--intermediate-catch"),
        ]
        aims = [aim for scenario in given for aim in scenario.aims]
        if len(aims) > 1:
            raise InputError("Give one value, for either --intermediate-f or --intermediate-catch.")
        return next(iter(aims), None)

    def rules(self, f: Given | None, trigger: float | None, floor: float | None) -> list[Scenario]:
        if f is None and trigger is None and floor is None:
            return []
        if f is None or trigger is None:
            raise InputError("A harvest rule needs both --rule-f and --trigger.")
        floor = floor or 0.0
        if not 0 <= floor < trigger < np.inf:
            raise InputError("--trigger must be positive, and --close-below from 0 up to it.")
        return [
            Scenario(
                f"{each.name}, trigger {trigger:.10g}",
                tuple(replace(aim, trigger=trigger, floor=floor) for aim in each.aims),
            )
            for each in self._each("rule", f, "--rule-f")
        ]

    def scenarios(
        self,
        f: Given | None = None,
        catch: Given | None = None,
        ssb: Given | None = None,
        rules: Sequence[Scenario] = (),
    ) -> list[Scenario]:
        """With nothing asked for, give no fishing and the last year's. Each has its own name."""
        given = [
            *self._each("f", f, "--f"),
            *self._each("catch", catch, "--catch"),
            *self._each("ssb", ssb, "--target-ssb"),
            *rules,
        ]
        usual = "0,last" if self._outlook.last_f else "0"
        named: dict[str, Scenario] = {}
        for each in dict.fromkeys(given or self._each("f", usual, "--f")):
            name = f"{each.name} ({len(named) + 1})" if each.name in named else each.name
            named[name] = replace(each, name=name)
        return list(named.values())


def with_first_year(scenarios: Sequence[Scenario], first: Aim | None, ahead: int) -> list[Scenario]:
    """Put any intermediate year before each scenario, and check that all its years are fished."""
    whole = [replace(each, aims=(first, *each.aims)) if first else each for each in scenarios]
    counting = " with the intermediate year" if first else ""
    for each in whole:
        if len(each.aims) > ahead:
            raise InputError(
                f'"{each.name}" takes {len(each.aims)} years{counting}. Give '
                f"--years-ahead={len(each.aims)} or more."
            )
    return whole
