"""The distribution of catches given η, and a fit's residuals and simulated catches."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy
from scipy import special

from geofish.core import account
from geofish.core.arrays import Floats, Integers
from geofish.core.errors import FitError, InputError
from geofish.laplace.threads import limited_threads
from geofish.survey.density.families import Family
from geofish.survey.density.fitted import Fitted

MOST_SIMULATED = 20_000_000


class _GeneralisedGamma:
    """SciPy's own has a scale that overflows as Q nears 0."""

    def __init__(self, mean: Floats, sigma: float, q: float) -> None:
        q = np.copysign(max(abs(q), 1e-4), q)
        self._shape, self._power = q**-2, sigma / q
        logs = special.gammaln([self._shape, self._shape + self._power])
        self._offset = np.log(mean) + logs[0] - logs[1]

    def rvs(self, random_state: np.random.Generator) -> Floats:
        drawn = random_state.gamma(self._shape, size=len(self._offset))
        return np.exp(self._offset + self._power * np.log(drawn))

    def sf(self, catch: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            x = np.exp((np.log(catch) - self._offset) / self._power)
        return (special.gammaincc if self._power > 0 else special.gammainc)(self._shape, x)


class CatchDistribution:
    """`eta` has a column for each predictor, and `parameters` are those of the fit."""

    def __init__(
        self, family: Family, eta: Floats, swept_km2: Floats, parameters: Mapping[str, Floats]
    ) -> None:
        self._kind, phi = family.distribution, float(np.exp(parameters.get("log_phi", 0.0)))
        self._amount: Any  # SciPy's distributions have no types.
        if self._kind == "gaussian":
            self._amount = scipy.stats.norm(eta[:, 0], phi)
            return
        if self._kind == "binomial":
            self._amount = scipy.stats.bernoulli(special.expit(eta[:, 0]))
            return
        mean = swept_km2 * np.exp(eta[:, -1])
        if family.link == "poisson":
            self._encounter = -np.expm1(-swept_km2 * np.exp(eta[:, 0]))
            mean = swept_km2 * np.exp(eta.sum(axis=1)) / self._encounter
        elif family.link == "logit":
            self._encounter = special.expit(eta[:, 0])
        match self._kind:
            case "gamma":
                self._amount = scipy.stats.gamma(phi, scale=mean / phi)
            case "lognormal":
                self._amount = scipy.stats.lognorm(phi, scale=mean * np.exp(-(phi**2) / 2))
            case "gengamma":
                self._amount = _GeneralisedGamma(mean, phi, float(parameters["gengamma_Q"]))
            case "poisson":
                self._amount = scipy.stats.poisson(mean)
            case "negative-binomial":
                self._amount = scipy.stats.nbinom(phi, phi / (phi + mean))
            case "tweedie":  # A Poisson number of gamma amounts.
                power = 1 + float(special.expit(parameters["power_raw"]))
                self._events = mean ** (2 - power) / (phi * (2 - power))
                self._shape = (2 - power) / (power - 1)
                self._scale = phi * (power - 1) * mean ** (power - 1)

    def draw(self, rng: np.random.Generator) -> Floats:
        if self._kind == "tweedie":
            return rng.gamma(self._shape * rng.poisson(self._events), self._scale)
        amounts = self._amount.rvs(random_state=rng) * 1.0
        if self._kind in ("gamma", "lognormal", "gengamma"):
            return amounts * (rng.uniform(size=len(amounts)) < self._encounter)
        return amounts

    def residuals(self, catch: Floats, rng: np.random.Generator) -> Floats:
        """Give randomised quantile residuals, which are standard normal if the model is right."""
        if self._kind == "gaussian":
            return np.asarray((catch - self._amount.mean()) / self._amount.std())
        if self._kind in ("poisson", "negative-binomial", "binomial"):
            low, high = self._amount.cdf(catch - 1), self._amount.cdf(catch)
        else:
            high = self._cdf_with_zeros(catch)
            low = high * (catch > 0)
        shares = low + (high - low) * rng.uniform(size=len(catch))
        return special.ndtri(np.clip(shares, 1e-15, 1 - 1e-15))

    def _cdf_with_zeros(self, catch: Floats) -> Floats:
        if self._kind != "tweedie":
            return 1 - self._encounter * self._amount.sf(catch)
        reach = 8 * np.sqrt(self._events) + 12
        first, total = np.floor(self._events - reach).clip(1), np.exp(-self._events)
        for offset in range(int(2 * reach.max())):
            near = offset < 2 * reach
            count = first[near] + offset
            total[near] += scipy.stats.poisson.pmf(count, self._events[near]) * special.gammainc(
                count * self._shape, (catch / self._scale)[near]
            )
        return total


def _drawing_order(fitted: Fitted) -> Integers:
    """Order the rows of the tows in the likelihood, so that draws do not depend on the file's."""
    tows = fitted.model.tows[fitted.model.used]
    return tows.sort_values(["year", "lon", "lat", "amount"]).index.to_numpy()


def _catches(fitted: Fitted, random: Floats, rows: Integers) -> list[CatchDistribution]:
    model, parameters = fitted.model, fitted.posterior.parameters
    sites = model.sites_of(model.tows.loc[rows], model.covariates.loc[rows])
    design, slopes = model.linear_predictors(model.predictors, sites)
    fixed = sum(matrix @ np.ravel(parameters[name]) for name, matrix in slopes.items())
    swept = model.tows["effort"].to_numpy()[rows]
    return [
        CatchDistribution(
            model.family, (design @ draw + fixed).reshape(len(swept), -1), swept, parameters
        )
        for draw in random.T
    ]


@limited_threads
def residual_table(fitted: Fitted, rng: np.random.Generator) -> pd.DataFrame:
    """Use one draw of the fields. At their mode, residuals would look too small and not normal."""
    rows = _drawing_order(fitted)
    tows = fitted.model.tows.loc[rows]
    [catches] = _catches(fitted, fitted.posterior.draws(1, rng), rows)
    empty = len(fitted.model.tows) - len(tows)
    if empty:
        account.record("The fit", "not used", "tows of years with no catch have no residual", empty)
    residuals = catches.residuals(tows["amount"].to_numpy(), rng)
    return fitted.named(tows).assign(residual=residuals).sort_index(ignore_index=True)


@limited_threads
def simulated(
    fitted: Fitted, runs: int, new_fields: bool, rng: np.random.Generator
) -> pd.DataFrame:
    """Give the tows with a column of catches for each run. Parameters stay at their estimates."""
    tows = fitted.named(fitted.model.tows)
    most = MOST_SIMULATED // max(len(tows), len(fitted.model.stages))
    if not 1 <= runs <= most:
        raise InputError(f"--runs must be from 1 to {most:,} for this fit.")
    values, rows = np.zeros((len(tows), runs)), _drawing_order(fitted)
    draws = fitted.posterior.draws(runs, rng, prior=new_fields)
    for each in (each for predictor in fitted.model.predictors for each in predictor.coefficients):
        if new_fields and each.term.kind == "smooth":
            # A smoother's penalty is no account of how the curve came to be, so the curve is kept.
            draws[each.indices] = fitted.estimates.random[each.indices, None]
    try:
        with np.errstate(over="raise", invalid="raise"):
            values[rows] = np.column_stack(
                [each.draw(rng) for each in _catches(fitted, draws, rows)]
            )
    except (ValueError, FloatingPointError) as error:
        raise FitError(
            f"The fit gives catches too large or too small to simulate ({error}). Look at its "
            "checks and the standard deviations of its fields, or leave out --new-fields."
        ) from error
    covariates = fitted.model.covariates.drop(columns=tows.columns, errors="ignore")
    catches = pd.DataFrame(values, columns=[f"run_{run + 1}" for run in range(runs)])
    return pd.concat([tows, covariates, catches], axis=1)
