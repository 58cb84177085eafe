"""What a forecast allows for, if its hindcasts erred by more than their ranges allow.

Errors are of the log of the stock's size, and positive where a hindcast was too high. Those that
set the allowance are at the F that the fit estimates, since a fixed catch would magnify them.

The median is lowered by r + u g: the peels' mean revision r, and the share u that never came of the
growth g that is forecast. The range gains the doubt in that, and the error that it leaves in the
hindcasts, as a t distribution with `FREEDOM` degrees of freedom.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from geofish.core.arrays import Floats
from geofish.core.text import Z_95, listed
from geofish.population.stocks.forecast.projection import Aim, Projection, Scenario, draws_of
from geofish.population.stocks.models.dynamics import Dynamics, Sampler

LEADS = 4
"""How many years a hindcast runs."""
CHANCE, PATTERN = 1.5, 2.0
"""Mean squared errors, in the hindcasts' own variances, between which the allowance comes in. The
years of a hindcast err together, so a sound model often has more than 1."""
FREEDOM = 3
"""Peels overlap, so ten of them tell of a pattern only as much as a few that were independent."""


@dataclass(frozen=True)
class Start:
    """A drawn stock, with the place of its last year that has a catch."""

    dynamics: Dynamics
    last: int

    @property
    def usual_f(self) -> float:
        return float(np.exp(self.dynamics.log_f[0, : self.last + 1][-3:]).mean())

    def at_usual_f(self, years: int) -> tuple[Floats, Floats]:
        """Give the median log size if fishing goes on as it is, and how far that is a growth."""
        usual = Scenario("", (Aim("f", self.usual_f),))
        projection = Projection(self.dynamics, np.zeros((years, len(self.dynamics.log_size))))
        medians = np.median(projection.run(usual).log_size, axis=1)
        return medians, np.maximum(medians - self.dynamics.log_size[0, self.last], 0.0)


@dataclass(frozen=True)
class Errors:
    """One peel's error in its last year. By lead, its errors, their deviations and its growth."""

    revision: float
    revision_sd: float
    ahead: Floats
    sd: Floats
    growth: Floats


@dataclass(frozen=True)
class Allowance:
    """The expected error is `revision`, plus the share `unmet` of the growth that is forecast.

    `spread` is the further error at each lead, as the scale of a t distribution.
    """

    revision: float
    unmet: float
    spread: Floats

    @classmethod
    def of(cls, peels: Sequence[Errors]) -> "Allowance | None":
        ahead, sd, growth = (
            np.array([getattr(each, name) for each in peels]) for name in ("ahead", "sd", "growth")
        )
        revisions, seen = np.array([each.revision for each in peels]), np.isfinite(ahead)
        scores = (ahead / sd)[seen]
        weight = np.clip((np.mean(scores**2) - CHANCE) / (PATTERN - CHANCE), 0, 1)
        if np.mean([each.revision / each.revision_sd for each in peels]) > Z_95:
            weight = 1.0
        if not weight:
            return None
        revision = max(np.average(revisions, weights=sd[:, 0] ** -2), 0.0)
        beyond = ahead - revisions[:, None] if revision else ahead
        x, y = (growth / sd)[seen], (beyond / sd)[seen]
        # Fish that the assessment has not found are no ground for a catch, so none are added.
        unmet = np.clip(x @ y / max(x @ x, 1.0), 0, 1) if scores.mean() > 0 else 0.0
        # The mean absolute error gives a deviation that one wild peel does not rule.
        left = np.nanmean(np.abs(ahead - revision - unmet * growth) / sd) * np.sqrt(np.pi / 2)
        spread = left * np.sqrt(1 + 1 / FREEDOM) * np.maximum.accumulate(np.median(sd, axis=0))
        moved = weight**2  # It takes firmer evidence to move the median than to widen the range.
        return cls(float(moved * revision), float(moved * unmet), weight * spread)

    def __str__(self) -> str:
        done = ["has a wider range"]
        if self.unmet >= 0.005:
            kept = "none" if self.unmet >= 0.995 else f"{1 - self.unmet:.0%}"
            done.insert(0, f"counts on {kept} of the growth that the model expects at the recent F")
        if self.revision >= 0.005:
            done.insert(0, f"starts {-np.expm1(-self.revision):.0%} below the fit")
        return f"So this forecast {listed(done)}."

    def shifts(self, start: Start, years: int, sampler: Sampler) -> Floats:
        """Give what to add to each draw's log abundance, as each year begins."""
        centres = self._centres(start, years)
        # The correction is itself in doubt: its 95% range runs from none of it to twice as much.
        doubt = np.outer(centres, 1 + sampler.noise(sampler.draws + 1) / Z_95)
        variances = np.diff(self.spread**2, prepend=0.0)
        variances = np.append(variances, np.full(years, variances[1:].mean()))[:years]
        steps = np.sqrt(variances)[:, None] * sampler.noise(years, sampler.draws + 1)
        squares = sampler.rng.chisquare(FREEDOM, sampler.draws + 1) / FREEDOM
        steps /= np.sqrt(squares).clip(0.1)  # Wilder draws would overflow in a long forecast.
        return np.column_stack([centres, (doubt + steps)[:, 1:]])

    def _centres(self, start: Start, years: int) -> Floats:
        """Find the shifts that take the expected error off the median, at the usual F."""
        medians, growth = start.at_usual_f(years)
        dynamics, centres, year = start.dynamics, np.zeros(years), None
        ones = np.ones(len(dynamics.log_size))
        for step, wanted in enumerate(medians - self.revision - self.unmet * growth):
            begin = dynamics.first_year if year is None else partial(dynamics.after, year)
            reached = np.median(draws_of(begin(0 * ones)(start.usual_f).size))
            centres[step] = wanted - np.log(reached)
            year = begin(centres[step] * ones)(start.usual_f)
        return centres
