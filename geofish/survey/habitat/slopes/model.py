"""Density-dependent habitat selection as a part of the density model.

With x_t the log of stock size less its mean, each predictor gains a Matérn field of slopes:

1. ``η = β_t + ω(s) + ε_t(s) + ζ(s) x_t``, with any covariates.
2. x is the index of the model without ζ, shrunk by its error (stock_size.py).
3. β_t takes up the mean of ζ. Local densities add up to the stock, which restores it: the slope of
   log density on log stock size is ``b(s) = 1 + ζ(s) - Σ p ζ``, where p is each place's mean share.
4. ζ is tested by the ratio of restricted likelihoods, with its variance on the boundary.
5. For the map, ζ has the mean ``λ h(s)``, where h is the log of usual density (basin.py).
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import stats

from geofish import laplace
from geofish.core.progress import Progress
from geofish.laplace import Estimates, Posterior, Structure, cells
from geofish.survey.density.coefficients import RandomCoefficients
from geofish.survey.density.model import DensityModel
from geofish.survey.density.setup import method_for

LEVEL = 0.05
_SMALLEST_START = np.log(0.1)


@dataclass(frozen=True, eq=False)
class Refit:
    model: DensityModel
    structure: Structure
    estimates: Estimates

    @cached_property
    def posterior(self) -> Posterior:
        return Posterior(self.structure, self.estimates)

    def widened(self) -> "Refit":
        """Count the error of the variances twice, as Prasad and Rao (1990) do.

        Once is for their effect on the slopes, and once for the bias of an error that rests on
        them. Under REML no intercept or slope is among the parameters.
        """
        own = self.estimates.covariance
        doubled = replace(self.estimates, covariance=replace(own, matrix=2 * own.matrix))
        return replace(self, estimates=doubled)

    @property
    def variances(self) -> dict[str, float]:
        return starts_from(self.model, self.estimates)


def fields_on(model: DensityModel, covariate: str) -> dict[int, RandomCoefficients]:
    """Give each predictor's field of slopes on the term that holds a covariate."""
    return {
        predictor.number: each
        for predictor in model.predictors
        for each in predictor.coefficients
        if each.term.kind == "zeta" and covariate in re.findall(r"\w+", each.term.label)
    }


def _names(model: DensityModel) -> dict[str, str]:
    """Key the variances of slopes by their covariate, since their names depend on their number."""
    return {
        f"log_sigma_{each.term.name}_{p.number}": f"{each.term.kind} {each.term.label} {p.number}"
        for p in model.predictors
        for each in p.coefficients
        if len(each.term.columns)
    }


def starts_from(model: DensityModel, estimates: Estimates) -> dict[str, float]:
    """Give the estimates as starts. A variance near 0 is raised, or no search would leave it."""
    names = _names(model)
    return {
        names.get(label, label): max(value, _SMALLEST_START) if "log_sigma" in label else value
        for label, value in zip(estimates.labels, estimates.values.tolist(), strict=True)
    }


def refit(
    model: DensityModel,
    starts: Mapping[str, float],
    most_steps: int,
    progress: Progress,
    kept_from_zero: tuple[str, ...] = (),
) -> Refit:
    """Fit the model, with a penalty of -log σ on the fields of the covariates `kept_from_zero`.

    An estimate of σ = 0 would give slopes with no error at all. The penalty moves it about one
    standard error away, and hardly changes a σ that is clear of 0 (Chung et al., 2013).
    """
    built, names = model.build(), _names(model)
    parameters = {
        name: replace(one, start=starts.get(names.get(name, name), one.start))
        if np.ndim(one.start) == 0
        else one
        for name, one in built.parameters.items()
    }
    penalties = [
        -cells.parameter(f"log_sigma_{each.term.name}_{k}")
        for covariate in kept_from_zero
        for k, each in fields_on(model, covariate).items()
    ]
    built = replace(built, parameters=parameters, densities=[*built.densities, *penalties])
    structure = Structure(built, method_for(model))
    return Refit(model, structure, laplace.fit(structure, most_steps=most_steps, progress=progress))


def variance_test(without: Estimates, within: Estimates) -> tuple[float, int, float]:
    """Give the likelihood ratio statistic, the number of variances tested, and the p value.

    With no true effect each estimate is 0 half of the time, so the statistic follows a binomial
    mixture of χ² distributions (Self and Liang, 1987).
    """
    count = len(within.values) - len(without.values)
    statistic, df = max(2 * (without.nll - within.nll), 0.0), np.arange(1, count + 1)
    p = stats.binom.pmf(df, count, 0.5) @ stats.chi2.sf(statistic, df)
    return statistic, count, float(p) if statistic > 1e-3 else 1.0
