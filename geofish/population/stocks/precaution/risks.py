"""The standard scenarios of each zone, and their tables of yield and risk."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.option import Option, OptionGroup, described, under
from geofish.core.text import spans
from geofish.figures.style import number
from geofish.population.stocks.forecast.outlook import Paths
from geofish.population.stocks.forecast.scenarios import Aim, Plans, Scenario, with_first_year
from geofish.population.stocks.precaution.framework import LEAF, Zone
from geofish.population.stocks.precaution.points import rate
from geofish.population.stocks.precaution.status import Status, chance_over, chances
from geofish.population.stocks.reading.stated_units import conversion
from geofish.tables.columns import names_in

BYCATCH_YEARS, MOST_SCENARIOS = 3, 20
_AS_REPORTED = 1.05
_HEALTHY = (0.75, 0.85, 1.0)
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


@dataclass(frozen=True)
class Future:
    """`table` has a row for each scenario and year, with its yield, biomass and risks."""

    table: pd.DataFrame
    assumed: str
    """What the current year takes, in words."""
    note: str
    years: list[int]
    """The years of the advice, and one more that has only a biomass."""


def futures_of(statuses: list[Status], asked: Asked) -> dict[str, Future]:
    """Run the scenarios of the first model's zone, so that all models' risks can be compared."""
    models = [status for status in statuses if status.history.outlook]
    if not models and asked != Asked():
        raise InputError("A survey index cannot be projected. Leave out the scenarios.")
    return {status.history.name: _future(status, models[0], asked) for status in models}


def _future(status: Status, lead: Status, asked: Asked) -> Future:
    outlook, unit = status.history.outlook, status.history.size.unit
    assert outlook is not None
    catch, source = _current_catch(status, lead, asked)
    assumed = f"a catch of {f'{number(catch)} {unit}'.strip()} in {outlook.years[0]} ({source})"
    account.record(status.history.name, "assumed", assumed)
    scenarios = _scenarios(status, lead, asked)
    if len(scenarios) > MOST_SCENARIOS:
        raise InputError(f"Give at most {MOST_SCENARIOS} scenarios with --f and --catch.")
    whole = with_first_year(scenarios, _catch(catch), asked.years_ahead)
    tables = [_rows(each.name, outlook.run(each, as_quota=True), status) for each in whole]
    note = ""
    if _bycatch(status) in scenarios:
        note = (
            f"Recent catch is the mean that the model estimates for {spans(_recent(status).index)}."
        )
    return Future(pd.concat(tables, ignore_index=True), assumed, note, outlook.years[1:].tolist())


def side_by_side(futures: Mapping[str, Future]) -> Future:
    """Give each scenario a row for each model, in the years of the first."""
    first = next(iter(futures.values()))
    if len(futures) == 1:
        return first
    tables = [
        each.table.assign(
            place=each.table["scenario"].factorize()[0],
            scenario=each.table["scenario"] + f", {name}",
        )
        for name, each in futures.items()
    ]
    return replace(
        first, table=pd.concat(tables).sort_values("place", kind="stable", ignore_index=True)
    )


def _recent(status: Status) -> pd.Series:
    return status.history.table.set_index("year")["catch"].dropna().tail(BYCATCH_YEARS)


def _bycatch(status: Status) -> Scenario:
    return Scenario("Recent catch", (_catch(_recent(status).mean()),))


def _catch(weight: float) -> Aim:
    return Aim("catch", weight, number(weight))


def _from_lead(weight: float, status: Status, lead: Status, flag: str) -> float:
    if not 0 <= weight < np.inf:
        raise InputError(f"{flag} must be at least 0.")
    return weight * (conversion(lead.history.size.unit, status.history.size.unit) or 1.0)


def _current_catch(status: Status, lead: Status, asked: Asked) -> tuple[float, str]:
    history, fishery = status.history, status.fishery
    if asked.current_catch is not None:
        return _from_lead(asked.current_catch, status, lead, "--current-catch"), "as given"
    recent = _recent(status)
    year = recent.index[-1] + 1
    stated = fishery.tonnes.reindex([*recent.index, year, year + 1]) / (history.tonnes or np.nan)
    stacfis, tac, reported = stated.loc[year, ["stacfis", "tac", "statlant"]]
    if stacfis >= 0:
        return stacfis, "STACFIS"
    # The last year of an extraction may be incomplete.
    if (
        reported >= 0
        and stated["statlant"].notna().all()
        and stated["statlant"][recent.index].all()
    ):
        raised = recent.sum() / stated["statlant"][recent.index].sum()
        if raised > _AS_REPORTED:
            return reported * raised, f"{raised:.2g} times that reported, as in the years before"
        return reported, "as reported"
    if tac > 0:
        return tac, "the TAC"
    return recent.iloc[-1], f"as estimated for {year - 1}"


def _scenarios(status: Status, lead: Status, asked: Asked) -> list[Scenario]:
    found = []
    if asked.scenarios or (asked.f is None and asked.catch is None):
        found += _standard(asked.scenarios or lead.last["zone"], status)
    if asked.f is not None:
        words = names_in([asked.f] if isinstance(asked.f, float) else asked.f, "--f")
        found += [_at_f(status, word) for word in words]
    if asked.catch is not None and lead.history.outlook:
        for each in Plans(lead.history.outlook).scenarios(catch=asked.catch):
            weights = (_from_lead(aim.value, status, lead, "--catch") for aim in each.aims)
            found.append(Scenario(each.name, tuple(map(_catch, weights))))
    return list({each.name: each for each in found}.values())


def _at_f(status: Status, words: str) -> Scenario:
    """Write 0.3/0.2 for 0.3 in one year and 0.2 from the next."""
    aims = []
    for word in words.split("/"):
        level = rate(status.history, word, "--f", status.points.named)
        aims.append(Aim("f", level.estimate, level.label.replace("last", "status quo")))
    return Scenario(f"F = {' then '.join(aim.label for aim in aims)}", tuple(aims))


def _standard(zone: Zone, status: Status) -> list[Scenario]:
    points, none = status.points, _at_f(status, "0")
    if zone == "critical":
        return [none, _bycatch(status)]
    if points.f_limit is None or points.f_target is None:
        return [none, _at_f(status, "last")]
    if zone == "healthy":
        limit = "Fmsy" if points.f_limit_is_fmsy else "Flim"
        shares = [_at_f(status, f"{share}*{limit}") for share in _HEALTHY]
        return [none, *shares, _at_f(status, "last")]
    target, trigger, floor = (x.estimate for x in (points.f_target, points.trigger, points.limit))
    curves = [
        Scenario(name, (Aim("rule", target, name, trigger=trigger, floor=floor, bend=bend),))
        for name, bend in LEAF.items()
    ]
    return [none, *curves]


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
