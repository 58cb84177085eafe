"""What each scenario comes to: the forecast's table, its catch options and its warnings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geofish.core import flags
from geofish.core.messages import Message, Rank
from geofish.core.text import listed, spans
from geofish.figures.style import number
from geofish.population.stocks.forecast.outlook import Outlook
from geofish.population.stocks.forecast.projection import QUANTILES, Aim, Scenario, ranges
from geofish.population.stocks.models.dynamics import LARGEST_F


@dataclass(frozen=True)
class Outcomes:
    """Every scenario begins with the `intermediate` year, if there is one."""

    outlook: Outlook
    scenarios: Sequence[Scenario]
    intermediate: Aim | None
    limit: float | None

    @cached_property
    def by_scenario(self) -> dict[str, pd.DataFrame]:
        return {each.name: self._rows(each) for each in self.scenarios}

    @cached_property
    def table(self) -> pd.DataFrame:
        return pd.concat(self.by_scenario.values(), ignore_index=True)

    def _rows(self, scenario: Scenario) -> pd.DataFrame:
        paths = self.outlook.projection.run(scenario)
        columns = ranges(self.outlook.size, paths.size)
        if "recruitment" in paths.others:
            columns |= ranges("recruitment", paths.others["recruitment"])
        columns |= ranges("mean_f", paths.mean_f) | ranges("catch", paths.catch)
        table = pd.DataFrame({"scenario": scenario.name, "year": paths.years, **columns})
        table["p_below_limit"] = np.nan
        if self.limit is not None and self.outlook.sampler.draws:
            table["p_below_limit"] = np.mean(paths.size < self.limit, axis=1)
        aims = [scenario.aim(step) for step in range(len(table) - 1)]
        wanted = np.array([aim.value if aim.kind == "catch" else -np.inf for aim in aims])
        short = paths.catch[:-1] < wanted[:, None] * (1 - 1e-6)
        table["p_catch_not_taken"] = pd.Series(short.mean(axis=1))
        if "landings" in paths.others:
            # Medians do not add up, so the median catch is split by the median share.
            shares = paths.others["landings"] / np.where(paths.catch > 0, paths.catch, np.inf)
            table["landings"] = table["catch"] * np.median(shares, axis=1)
            table["discards"] = table["catch"] - table["landings"]
        return table.assign(flag=flags.EXTRAPOLATED)

    @property
    def catch_options(self) -> pd.DataFrame:
        """Give each scenario's fishing in the year of the advice, and the stock that it leaves."""
        size, year, earlier = self.outlook.size, self.outlook.years[0], self.outlook.last_catch
        if self.intermediate is not None:
            year, earlier = year + 1, self.table["catch"].iloc[0]
        table = self.table.set_index("scenario")
        now, after = table[table["year"] == year], table[table["year"] == year + 1]
        fishing = ["year", "catch", "catch_lower", "catch_upper", "landings", "discards", "mean_f"]
        options = now.filter([*fishing, size]).assign(
            **{f"next_{size}{end}": after[f"{size}{end}"] for end in QUANTILES},
            **{f"{size}_change_percent": 100 * (after[size] / now[size] - 1)},
            catch_change_percent=100 * (now["catch"] / (earlier or np.nan) - 1),
            p_below_limit=after["p_below_limit"],
            p_catch_not_taken=now["p_catch_not_taken"],
            flag=now["flag"],
        )
        return options.reset_index()

    @property
    def warnings(self) -> list[str]:
        """Warn where a forecast misses its aim, or leaves what the fit has seen."""
        return [*self.outlook.warnings, *self._not_taken(), *self._missed(), *self._too_low()]

    def _not_taken(self) -> list[str]:
        notes: list[str] = []
        for name, rows in self.by_scenario.items():
            share = rows["p_catch_not_taken"].max()
            if share >= 0.01:
                often = ". It fishes"
                if self.outlook.sampler.draws:
                    often = f" in up to {share:.1%} of draws. Those fish"
                words = (
                    f"{name} cannot be taken{often} at a mean F of {LARGEST_F:g}, for a smaller "
                    "catch. Ask for less."
                )
                notes.append(Message(words, Rank.GRAVE if share > 0.05 else Rank.MINOR))
        return notes

    def _missed(self) -> list[str]:
        notes, outlook = [], self.outlook
        for each in self.scenarios:
            reached = self.by_scenario[each.name].set_index("year")[outlook.size]
            missed = [
                year
                for step, year in enumerate(outlook.years[:-1] + outlook.projection.target_lag)
                if each.aim(step).kind == "ssb"
                and not np.isclose(reached[year], each.aim(step).value, rtol=1e-3)
            ]
            if missed:
                notes.append(
                    f"{each.name} is not reached in {spans(missed)} at any mean F from 0 to "
                    f"{LARGEST_F:g}, so the nearer of those is used. Read what is reached from the "
                    "table."
                )
        return notes

    def _too_low(self) -> list[str]:
        size, least = self.outlook.size, np.exp(self.outlook.dynamics.log_size[0].min())
        low = [name for name, rows in self.by_scenario.items() if rows[size].min() < least]
        if not low:
            return []
        return [
            f"Under {listed(low)}, median {'SSB' if size == 'ssb' else size} falls below any in "
            f"the fit ({number(least)}), where nothing is known of how it renews itself. Expect "
            "less than is forecast."
        ]
