"""How a tow's catch depends on the linear predictors η.

Each ``*_nll`` takes η and the tows, and each ``*_rows`` adds to the tows whatever depends on the
dispersion and not on η. `log_area` is the log of the swept area in km².
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import expit, gammaln

from geofish.core.arrays import Flags, Floats
from geofish.laplace.model import RowFunction, Rows, Term, data_as_rows
from geofish.laplace.taylor import Smooth, Taylor, value_of
from geofish.survey.density import gengamma
from geofish.survey.density.linear import Linear

WeightFamily = Literal[
    "poisson-link-gamma", "poisson-link-lognormal", "delta-gamma", "delta-lognormal", "tweedie"
]
FamilyName = Literal[
    WeightFamily, "poisson", "negative-binomial", "delta-gengamma", "binomial", "gaussian"
]
SERIES_TERMS = 96


def observed(tows: pd.DataFrame) -> Rows:
    amount = tows["amount"].to_numpy(float)
    return {
        "amount": amount,
        "positive": amount > 0,
        "log_catch": np.log(np.where(amount > 0, amount, 1.0)),
        "log_area": np.log(tows["effort"].to_numpy()),
    }


def _gamma_nll(log_mean: Smooth, tow: Rows) -> Smooth:
    excess = tow["log_catch"] - log_mean
    return tow["phi"] * (np.exp(excess) - excess) + tow["constant"]


def _gamma_rows(tows: Rows, log_phi: Smooth) -> Rows:
    shape = np.exp(log_phi)
    return tows | {"phi": shape, "constant": gammaln(shape) - shape * log_phi + tows["log_catch"]}


def _lognormal_nll(log_mean: Smooth, tow: Rows) -> Smooth:
    residual = (tow["log_catch"] - log_mean) / tow["phi"] + tow["phi"] / 2
    return residual**2 / 2 + tow["constant"]


def _lognormal_rows(tows: Rows, log_phi: Smooth) -> Rows:
    constant = np.log(2 * np.pi) / 2 + log_phi + tows["log_catch"]
    return tows | {"phi": np.exp(log_phi), "constant": constant}


def _gaussian_nll(eta: Sequence[Smooth], tow: Rows) -> Smooth:
    residual = (tow["amount"] - eta[0]) * np.exp(-tow["log_phi"])
    return residual**2 / 2 + tow["log_phi"] + np.log(2 * np.pi) / 2


def _gaussian_rows(tows: Rows, log_phi: Smooth) -> Rows:
    return tows | {"log_phi": log_phi}


def _poisson_link(positive_nll: Callable[..., Smooth]) -> Callable[..., Smooth]:
    def nll(eta: Sequence[Smooth], tow: Rows) -> Smooth:
        """Thorson (2018): η₁ is the log of groups per km², and η₂ of a group's weight."""
        log_groups, log_weight = eta[0] + tow["log_area"], eta[1]
        log_encounter = np.log(-np.expm1(-np.exp(log_groups)))
        log_mean = log_groups + log_weight - log_encounter
        caught = positive_nll(log_mean, tow) - log_encounter
        return np.where(tow["positive"], caught, np.exp(log_groups))

    return nll


def _encounter_nll(eta: Sequence[Smooth], tow: Rows) -> Smooth:
    return np.logaddexp(0.0, np.where(tow["positive"], -eta[0], eta[0]))


def _positive_part(positive_nll: Callable[..., Smooth]) -> Callable[..., Smooth]:
    return lambda eta, tow: positive_nll(eta[0] + tow["log_area"], tow)


def _tweedie_nll(eta: Sequence[Smooth], tow: Rows) -> Smooth:
    log_mean, power, phi = eta[0] + tow["log_area"], tow["power"], tow["phi"]
    events = np.exp((2 - power) * log_mean) / (phi * (2 - power))
    caught = np.exp(tow["log_catch"] + (1 - power) * log_mean) / (phi * (power - 1))
    return events + np.where(tow["positive"], caught + tow["constant"], 0.0)


def tweedie_power(power_raw: Smooth) -> Smooth:
    return 1 + expit(power_raw)


def _tweedie_rows(tows: Rows, log_phi: Smooth, power_raw: Smooth) -> Rows:
    power = tweedie_power(power_raw)
    distinct, which = np.unique(tows["log_catch"], return_inverse=True)
    constant = tows["log_catch"] - _log_tweedie_series(distinct, log_phi, power)[which]
    return tows | {"phi": np.exp(log_phi), "power": power, "constant": constant}


def _log_tweedie_series(log_catch: Floats, log_phi: Smooth, power: Smooth) -> Taylor | Floats:
    """Sum Dunn and Smyth's series over a window around its largest term.

    A peak too wide for the window is sampled at a stride, which for so smooth a peak is exact to
    rounding. So no catch is too large for a fixed number of terms.
    """
    alpha = (2 - power) / (power - 1)
    log_base = alpha * (log_catch - np.log(power - 1)) - (1 + alpha) * log_phi - np.log(2 - power)
    peak = value_of(np.exp((2 - power) * log_catch - log_phi) / (2 - power))
    spread = np.sqrt(peak / (1 + value_of(alpha)))
    count = int(np.fmin(np.max(peak + 9 * spread, initial=0) + 12, SERIES_TERMS))
    stride = np.ceil(np.maximum(spread / 5.5, 1))
    first = np.maximum(np.round(peak - stride * SERIES_TERMS / 2), 1)
    # Most catches share a window, and so share its costly gamma functions.
    windows, which = np.unique(first + 1j * stride, return_inverse=True)
    j = windows.real[:, None] + windows.imag[:, None] * np.arange(count)
    terms = j[which] * log_base[:, None] - (gammaln(j + 1) + gammaln(j * alpha))[which]
    largest = value_of(terms).max(axis=1)
    return np.log(np.exp(terms - largest[:, None]).sum(1) * stride) + largest


def _poisson_nll(eta: Sequence[Smooth], tow: Rows) -> Smooth:
    log_mean = eta[0] + tow["log_area"]
    return np.exp(log_mean) - tow["amount"] * log_mean + gammaln(tow["amount"] + 1)


def _negative_binomial_nll(eta: Sequence[Smooth], tow: Rows) -> Smooth:
    """The variance is μ + μ² / φ."""
    odds = eta[0] + tow["log_area"] - np.log(tow["phi"])
    count = tow["amount"]
    return (count + tow["phi"]) * np.logaddexp(0.0, odds) - count * odds + tow["constant"]


def _negative_binomial_rows(tows: Rows, log_phi: Smooth) -> Rows:
    phi, count = np.exp(log_phi), tows["amount"]
    constant = gammaln(phi) + gammaln(count + 1) - gammaln(count + phi)
    return tows | {"phi": phi, "constant": constant}


def _sum_of_predictors(eta: Sequence[Smooth], _: Rows) -> Smooth:
    return sum(eta)


def _log_encounter(eta: Sequence[Smooth], _: Rows) -> Smooth:
    return -np.logaddexp(0.0, -eta[0])


def _log_encounter_times_catch(eta: Sequence[Smooth], _: Rows) -> Smooth:
    logit_encounter, log_positive_density = eta[0], eta[1]
    return log_positive_density - np.logaddexp(0.0, -logit_encounter)


@dataclass(frozen=True)
class Part:
    """A factor of the likelihood, and the predictors it sees, counted from 0."""

    nll: RowFunction
    predictors: tuple[int, ...] = (0,)
    rows: Callable[..., Rows] = data_as_rows
    dispersion: tuple[str, ...] = ()
    """The parameters that `rows` takes."""
    positive_only: bool = False

    def covers(self, tows: pd.DataFrame) -> Flags:
        return (tows["amount"] > 0).to_numpy() | (not self.positive_only)

    def term(self, eta: Linear, tows: pd.DataFrame) -> Term:
        width, data = len(self.predictors), observed(tows)
        return Term(self.nll, eta.random, width, data, eta.slopes, self.dispersion, self.rows)


@dataclass(frozen=True)
class Family:
    """`log_density` gives the log of what is mapped, or a Gaussian model's value itself."""

    link: str
    distribution: str
    parts: tuple[Part, ...]
    log_density: RowFunction = _sum_of_predictors

    def mapped(self, eta: Linear) -> Term:
        return Term(self.log_density, eta.random, self.n_predictors, slopes=eta.slopes)

    def part_of(self, k: int) -> Part:
        """Give the part that sees a predictor, counted from 1."""
        return next(part for part in self.parts if k - 1 in part.predictors)

    @property
    def n_predictors(self) -> int:
        return 1 + max(max(part.predictors) for part in self.parts)

    @property
    def has_encounter(self) -> bool:
        """Whether the first predictor is that of the chance of a catch."""
        return self.link in ("logit", "poisson")

    @property
    def response(self) -> Literal["catch", "presence", "value"]:
        if self.distribution == "binomial":
            return "presence"
        return "value" if self.link == "identity" else "catch"

    @property
    def predictor_names(self) -> tuple[str, ...]:
        """What each predictor is, unless it is the modelled column itself."""
        return {
            "identity": (),
            "log": ("log density",),
            "logit": ("log odds of a catch", "log density where caught"),
            "poisson": ("log groups per area", "log weight of a group"),
        }[self.link]

    @property
    def counts(self) -> bool:
        return self.distribution in ("poisson", "negative-binomial")


def _poisson_linked(name: str, nll: Callable[..., Smooth], rows: Callable[..., Rows]) -> Family:
    return Family("poisson", name, (Part(_poisson_link(nll), (0, 1), rows, _PHI),))


def _delta(name: str, nll: Callable[..., Smooth], rows: Callable[..., Rows], *shape: str) -> Family:
    """Two parts that share no random effect let the engine factorise them apart."""
    positive = Part(_positive_part(nll), (1,), rows, (*_PHI, *shape), positive_only=True)
    return Family("logit", name, (Part(_encounter_nll), positive), _log_encounter_times_catch)


_PHI = ("log_phi",)
_TWEEDIE = Part(_tweedie_nll, rows=_tweedie_rows, dispersion=(*_PHI, "power_raw"))
_NEGATIVE_BINOMIAL = Part(_negative_binomial_nll, rows=_negative_binomial_rows, dispersion=_PHI)
_GAUSSIAN = Part(_gaussian_nll, rows=_gaussian_rows, dispersion=_PHI)
FAMILIES = {
    "poisson-link-gamma": _poisson_linked("gamma", _gamma_nll, _gamma_rows),
    "poisson-link-lognormal": _poisson_linked("lognormal", _lognormal_nll, _lognormal_rows),
    "delta-gamma": _delta("gamma", _gamma_nll, _gamma_rows),
    "delta-lognormal": _delta("lognormal", _lognormal_nll, _lognormal_rows),
    "delta-gengamma": _delta("gengamma", gengamma.nll, gengamma.rows, "gengamma_Q"),
    "tweedie": Family("log", "tweedie", (_TWEEDIE,)),
    "poisson": Family("log", "poisson", (Part(_poisson_nll),)),
    "negative-binomial": Family("log", "negative-binomial", (_NEGATIVE_BINOMIAL,)),
    "binomial": Family("logit", "binomial", (Part(_encounter_nll),), _log_encounter),
    "gaussian": Family("identity", "gaussian", (_GAUSSIAN,)),
}
