"""Stock-recruit curves: their equations, their equilibria, and fitting one to estimates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
import scipy

from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank
from geofish.core.text import spans
from geofish.population.stocks.models.parameters import Values
from geofish.tables.columns import YearsLike, years_in

Form = Literal["beverton-holt", "ricker", "hockey-stick"]
NAMES = {"beverton-holt": "Beverton-Holt", "ricker": "Ricker", "hockey-stick": "Hockey-stick"}
FEWEST_PAIRS = 6
_FAR_BEND = np.log(100)
"""A bend this far in log SSB beyond the estimates cannot be seen in them."""
_CROWDING: dict[str, Callable[[Values], Values]] = {
    "beverton-holt": lambda log_load: np.logaddexp(0.0, log_load),
    "ricker": np.exp,
    "hockey-stick": lambda log_load: np.maximum(log_load, 0.0),
}
"""What is taken off log recruits per spawner, given log βS."""
_LOAD: dict[str, Callable[[Floats], Floats]] = {
    "beverton-holt": lambda gain: gain - 1,
    "ricker": np.log,
    "hockey-stick": lambda gain: np.where(gain > 1, gain, 0.0),
}
"""βS at equilibrium, given α times spawners per recruit."""


def log_recruits(form: str, log_ssb: Values, log_alpha: Values, log_beta: Values) -> Values:
    """Give the log of α S / (1 + β S), of α S exp(-β S), or of α min(S, 1 / β)."""
    return log_alpha + log_ssb - _CROWDING[form](log_beta + log_ssb)


@dataclass(frozen=True)
class Curve:
    """Recruits are α S at low SSB, and β bends the curve. Both have a value for each draw.

    SSB gives recruits `lag` years later. `years` are those of the recruits that the curve was
    fitted to, and are None for the assessment's own curve.
    """

    form: str
    log_alpha: Floats
    log_beta: Floats
    sd: float
    lag: int
    years: Integers | None = None
    warnings: tuple[str, ...] = ()
    levels_off: bool = True
    falls: bool = True
    """Whether the estimates show recruitment to level off at high SSB, and to fall at low SSB."""

    @property
    def is_determined(self) -> bool:
        return self.levels_off and self.falls

    def seen_at(self, ssb: Floats) -> "Curve":
        """Note whether the assessment's own curve bends anywhere near its estimates of SSB."""
        log_load = self.log_beta[:1] + np.log([[ssb.max()], [ssb.min()]])
        return self.bounded(log_load[0] < -_FAR_BEND, log_load[1] > _FAR_BEND)

    def bounded(self, straight: Flags, flat: Flags) -> "Curve":
        """Take which of the estimate and its resamples have no bend that the data show."""
        notes = _on_a_bound(self.form, straight, flat)
        return replace(self, warnings=notes, levels_off=not straight[0], falls=not flat[0])

    def row(self, place: int) -> "Curve":
        return replace(self, log_alpha=self.log_alpha[place], log_beta=self.log_beta[place])

    def log_recruits(self, log_ssb: Floats) -> Floats:
        return np.asarray(log_recruits(self.form, log_ssb, self.log_alpha, self.log_beta))

    def replacing(self, spawners_per_recruit: Floats) -> Floats:
        """Give the SSB at equilibrium, which is 0 if the stock cannot replace itself."""
        gain = np.maximum(np.exp(self.log_alpha) * spawners_per_recruit, 1.0)
        return _LOAD[self.form](gain) / np.exp(self.log_beta)

    def __str__(self) -> str:
        if self.years is None:
            return f"{NAMES[self.form]} curve, fitted within the assessment"
        return f"{NAMES[self.form]} curve, fitted to the estimated recruits of {spans(self.years)}"


def pairs_of(series: pd.DataFrame, lag: int) -> pd.DataFrame:
    """Give each year's recruitment with the SSB that spawned it."""
    pairs = series[["year", "recruitment"]].assign(ssb=series["ssb"].shift(lag))
    return pairs.dropna().reset_index(drop=True)


def chosen_years(table: pd.DataFrame, years: YearsLike | None) -> pd.DataFrame:
    return table[years_in(years, table["year"], "--recruitment-years")]


def fitted_curve(
    form: str, pairs: pd.DataFrame, lag: int, draws: int, rng: np.random.Generator
) -> Curve:
    """Fit by least squares of the logs, first to the pairs and then to resamples of them."""
    count = len(pairs)
    if count < FEWEST_PAIRS:
        raise InputError(
            f"A curve needs {FEWEST_PAIRS} years of recruits or more, and has {count}. Widen "
            "--recruitment-years."
        )
    log_ssb, log_r = np.log(pairs[["ssb", "recruitment"]].to_numpy()).T

    def log_alphas(log_beta: Floats) -> Floats:
        """Give the log α that each pair implies. Their mean is its estimate."""
        return log_r - log_ssb + np.asarray(_CROWDING[form](np.add.outer(log_beta, log_ssb)))

    # A hockey stick's corner can be seen only among the data.
    beyond = 0.0 if form == "hockey-stick" else _FAR_BEND
    grid = np.linspace(-log_ssb.max() - beyond, -log_ssb.min() + beyond, 400)
    implied = log_alphas(grid)
    centred = implied - implied.mean(axis=1, keepdims=True)
    even = np.full(count, 1 / count)
    shares = np.vstack([even, rng.multinomial(count, even, draws) / count])
    best = np.concatenate(
        [
            np.argmin(part @ (centred**2).T - (part @ centred.T) ** 2, axis=1)
            for part in np.array_split(shares, 1 + draws // 5000)
        ]
    )
    log_beta, near = grid[best], grid[np.clip(best[0] + np.array([-1, 1]), 0, len(grid) - 1)]
    log_beta[0] = scipy.optimize.minimize_scalar(
        lambda value: log_alphas(value).var(), bounds=near, options={"xatol": 1e-9}
    ).x
    log_alpha = np.sum(shares * log_alphas(log_beta), axis=1)
    sd, years = log_alphas(log_beta[0]).std(ddof=2), pairs["year"].to_numpy()
    curve = Curve(form, log_alpha, log_beta, sd, lag, years)
    return curve.bounded(best == 0, best == len(grid) - 1)


def _on_a_bound(form: str, straight: Flags, flat: Flags) -> tuple[str, ...]:
    """Warn of a curve whose bend the data do not show, in the estimate or in many resamples."""
    findings = {
        "level off at high SSB, so the size of a large stock is a guess": straight,
        "fall at low SSB, so the recruitment of a small stock is a guess": flat,
    }
    return tuple(
        Message(
            f"The {NAMES[form]} curve is not determined: the estimates do not show recruitment "
            f"to {finding}. Prefer a point per recruit, such as F0.1 or F40%.",
            Rank.GRAVE if found[0] else Rank.USUAL,
        )
        for finding, found in findings.items()
        if found[0] or found.mean() > 0.1
    )
