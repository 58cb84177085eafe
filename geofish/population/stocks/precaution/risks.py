"""The standard scenarios of each zone, and their tables of yield and risk."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.option import Option, OptionGroup, described, under
from geofish.core.text import spans
from geofish.figures.style import number
from geofish.population.stocks.forecast.outlook import Outlook
from geofish.population.stocks.forecast.projection import Aim, Paths, Scenario
from geofish.population.stocks.forecast.scenarios import Plans, with_first_year
from geofish.population.stocks.precaution.framework import LEAF, Zone
from geofish.population.stocks.precaution.points import rate
from geofish.population.stocks.precaution.status import Status, chance_over, chances
from geofish.population.stocks.reading.units import conversion
from geofish.tables.columns import names_in

BYCATCH_YEARS, MOST_SCENARIOS = 3, 20
_AS_REPORTED = 1.05
_HEALTHY = (0.75, 0.85, 1.0)
RISKS = {
    "P(F > Flim)": "p_f_above_limit",
    "P(B < Blim)": "p_below_limit",
    "P(F > Ftarget)": "p_f_above_target",
    "P(B < Btrigger)": "p_below_trigger",
}
Several = str | float | Sequence[str | float] | None


@under("Scenarios")
@described
@dataclass(frozen=True, kw_only=True)
class Asked(OptionGroup):
    """The scenarios that a user asks for.

    scenarios
        The zone whose standard scenarios to run. By default the stock's own, unless you give an F
        or a catch.
    f
        An F for each scenario, with commas between, such as 0,0.85*Fmsy,Ftarget,last,0.2.
    catch
        A yearly catch for each scenario, with commas between, in the unit of the assessment.
    current_catch
        The catch of the current year, which is the first after the data. By default its catch or
        TAC in the fishery's tables, or else the catch of the year before.
    years_ahead
        How many years to fish, counting the current year.
    """

    scenarios: Annotated[Zone | None, Option("Standard scenarios")] = None
    f: Annotated[Several, Option("Mean F")] = None
    catch: Several = None
    current_catch: Annotated[float | None, Option("Current year's catch")] = None
    years_ahead: int = 4


class Future:
    """One model's projections. All take the zone and the unit of the `lead`, to be comparable.

    `table` has a row for each scenario and year, with its yield, biomass and risks. `years` are
    those of the advice, and one more that has only a biomass. `assumed` says what the current year
    takes, and `notes` what else a reader of the scenarios must know.
    """

    def __init__(self, status: Status, outlook: Outlook, lead: Status, asked: Asked) -> None:
        self._status, self._lead, history = status, lead, status.history
        self._recent = history.table.set_index("year")["catch"].dropna().tail(BYCATCH_YEARS)
        self.years: list[int] = outlook.years[1:].tolist()
        self.notes: list[str] = []
        catch, source = self._current_catch(asked.current_catch)
        weight = f"{number(catch)} {history.size.unit}".strip()
        self.assumed = f"a catch of {weight} in {outlook.years[0]} ({source})"
        account.record(history.name, "assumed", self.assumed)
        scenarios = with_first_year(self._scenarios(asked), Aim("catch", catch), asked.years_ahead)
        tables = [
            _rows(each.name, outlook.projection.run(each, as_quota=True), status)
            for each in scenarios
        ]
        self.table = pd.concat(tables, ignore_index=True)

    def _in_own_unit(self, weight: float, flag: str) -> float:
        if not 0 <= weight < np.inf:
            raise InputError(f"{flag} must be at least 0.")
        units = self._lead.history.size.unit, self._status.history.size.unit
        return weight * (conversion(*units) or 1.0)

    def _current_catch(self, given: float | None) -> tuple[float, str]:
        if given is not None:
            return self._in_own_unit(given, "--current-catch"), "as given"
        recent, year = self._recent, self._recent.index[-1] + 1
        stated = self._status.fishery.tonnes.reindex([*recent.index, year, year + 1])
        stated /= self._status.history.tonnes or np.nan
        stacfis, tac, reported = stated.loc[year, ["stacfis", "tac", "statlant"]]
        if stacfis >= 0:
            return stacfis, "STACFIS"
        # The last year of an extraction may be incomplete, so the next must be there too.
        before = stated["statlant"][recent.index]
        if stated["statlant"].notna().all() and before.all():
            raised = recent.sum() / before.sum()
            if raised <= _AS_REPORTED:
                return reported, "as reported"
            return reported * raised, f"{raised:.2g} times that reported, as in the years before"
        if tac > 0:
            return tac, "the TAC"
        return recent.iloc[-1], f"as estimated for {year - 1}"

    def _scenarios(self, asked: Asked) -> list[Scenario]:
        found, lead = [], self._lead
        if asked.scenarios or (asked.f is None and asked.catch is None):
            found += [self._at_f("0"), *self._standard(asked.scenarios or lead.last["zone"])]
        if asked.f is not None:
            words = [asked.f] if isinstance(asked.f, float) else asked.f
            found += map(self._at_f, names_in(words, "--f"))
        if asked.catch is not None and lead.history.outlook:
            for each in Plans(lead.history.outlook).scenarios(catch=asked.catch):
                aims = (Aim("catch", self._in_own_unit(aim.value, "--catch")) for aim in each.aims)
                found.append(Scenario(each.name, tuple(aims)))
        named = {each.name: each for each in found}
        if len(named) > MOST_SCENARIOS:
            raise InputError(f"Give at most {MOST_SCENARIOS} scenarios with --f and --catch.")
        return list(named.values())

    def _at_f(self, words: str) -> Scenario:
        """Write 0.3/0.2 for 0.3 in one year and 0.2 from the next."""
        history, known = self._status.history, self._status.points.named
        levels = [rate(history, word, "--f", known, drawn=False) for word in words.split("/")]
        name = " then ".join(level.label.replace("last", "status quo") for level in levels)
        return Scenario(f"F = {name}", tuple(Aim("f", level.estimate) for level in levels))

    def _standard(self, zone: Zone) -> list[Scenario]:
        """Give a zone's scenarios, beside that of no fishing."""
        points = self._status.points
        if zone == "critical":
            years = spans(self._recent.index)
            self.notes.append(f"Recent catch is the mean that the model estimates for {years}.")
            return [Scenario("Recent catch", (Aim("catch", self._recent.mean()),))]
        if points.f_target is None:
            return [self._at_f("last")]
        if zone == "healthy":
            limit = "Fmsy" if points.f_limit_is_fmsy else "Flim"
            return [*(self._at_f(f"{share}*{limit}") for share in _HEALTHY), self._at_f("last")]
        target, trigger, floor = (
            x.estimate for x in (points.f_target, points.trigger, points.limit)
        )
        return [
            Scenario(name, (Aim("rule", target, trigger=trigger, floor=floor, bend=bend),))
            for name, bend in LEAF.items()
        ]


def _rows(name: str, paths: Paths, status: Status) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "scenario": name,
            "year": paths.years,
            "catch": np.median(paths.catch, axis=1),
            **chances(paths.size, paths.mean_f, status.points),
            "p_above_start": chance_over(paths.size, paths.size[0]),
        }
    )
    table.loc[0, "p_above_start"] = np.nan
    drawn = {"catch": paths.catch, "size": paths.size, "mean_f": paths.mean_f}
    if status.points.bmsy:
        drawn["b_over_bmsy"] = paths.size / status.points.bmsy.draws
    if status.points.f_limit:
        drawn["f_over_flim"] = paths.mean_f / status.points.f_limit.draws
    for column, draws in drawn.items():
        ends = np.quantile(draws, [0.5, 0.1, 0.9], axis=1)
        table[[column, f"{column}_lower_80", f"{column}_upper_80"]] = ends.T
    return table
