"""What a user should know before relying on a reference point or a forecast."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geofish.core.messages import Message, Rank
from geofish.core.text import listed, spans
from geofish.figures.style import number
from geofish.population.stocks.forecast.outlook import Outlook
from geofish.population.stocks.forecast.scenarios import Scenario
from geofish.population.stocks.models.dynamics import LARGEST_F
from geofish.population.stocks.models.stock_recruit import Curve

VAGUE = 4.0
"""The ratio of an interval's ends past which Fmsy or Bmsy is too vague for advice."""


def reference_warnings(table: pd.DataFrame, size: str, curve: Curve | None) -> list[str]:
    points = table.set_index("point")
    notes = list(curve.warnings if curve else ())
    missing = list(points.index[points["f"].isna()])
    if missing:
        notes.append(
            Message(
                f"This stock has no {listed(missing, last=' or ')} that means anything. A point is "
                "blank if the data do not tell it, if it lies far above all fishing, or if the "
                "spawners would not last at it.",
                Rank.MINOR,
            )
        )
    if not (curve and curve.warnings) and np.isfinite(points["f"].get("Fmsy", np.nan)):
        msy = points.loc["Fmsy"]
        ends = {"Fmsy": ("f_lower", "f_upper"), "Bmsy": (f"{size}_lower", f"{size}_upper")}
        vague = [name for name, (a, b) in ends.items() if not msy[b] < VAGUE * msy[a]]
        if vague:
            remedy = "Try another --curve, and prefer a point per recruit if they disagree."
            notes.append(
                f"The 95% interval of {listed(vague)} spans more than a factor of {VAGUE:g}. "
                + (remedy if curve else "The stock's ratios to these points are better known.")
            )
    return notes


def forecast_warnings(
    outlook: Outlook, scenarios: Sequence[Scenario], table: pd.DataFrame
) -> list[str]:
    """Warn where a forecast misses its aim, or leaves what the fit has seen."""
    size, groups = outlook.size, table.groupby("scenario", sort=False)
    notes, least = list(outlook.warnings), np.exp(outlook.dynamics.log_size[0].min())
    for name, share in groups["p_catch_not_taken"].max().loc[lambda share: share >= 0.01].items():
        often = (
            f" in up to {share:.1%} of draws. Those fish"
            if outlook.sampler.draws
            else ". It fishes"
        )
        notes.append(
            Message(
                f"{name} cannot be taken{often} at a mean F of {LARGEST_F:g}, for a smaller catch. "
                "Ask for less.",
                Rank.GRAVE if share > 0.05 else Rank.MINOR,
            )
        )
    for each in scenarios:
        notes += _missed(outlook, each, groups.get_group(each.name))
    lowest = groups[size].min()
    low = lowest[lowest < least]
    if len(low):
        word = "SSB" if size == "ssb" else size
        notes.append(
            f"Under {listed(list(low.index))}, median {word} falls below any in the fit "
            f"({number(least)}), where nothing is known of how it renews itself. Expect less than "
            "is forecast."
        )
    return notes


def _missed(outlook: Outlook, scenario: Scenario, rows: pd.DataFrame) -> list[str]:
    reached = rows.set_index("year")[outlook.size]
    missed = [
        year
        for step, year in enumerate(outlook.years[:-1] + outlook.projection.target_lag)
        if scenario.aim(step).kind == "ssb"
        and not np.isclose(reached[year], scenario.aim(step).value, rtol=1e-3)
    ]
    if not missed:
        return []
    return [
        f"{scenario.name} is not reached in {spans(missed)} at any mean F from 0 to "
        f"{LARGEST_F:g}, so the nearer of those is used. Read what is reached from the table."
    ]
