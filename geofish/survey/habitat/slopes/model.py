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
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import stats

from geofish.laplace import Estimates, Posterior, Structure
from geofish.survey.density.coefficients import RandomCoefficients
from geofish.survey.density.model import DensityModel

LEVEL = 0.05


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


def fields_on(model: DensityModel, covariate: str) -> dict[int, RandomCoefficients]:
    """Give each predictor's field of slopes on the term that holds a covariate."""
    return {
        predictor.number: each
        for predictor in model.predictors
        for each in predictor.coefficients
        if each.term.kind == "zeta" and covariate in re.findall(r"\w+", each.term.label)
    }


def variance_test(without: Estimates, within: Estimates) -> tuple[float, int, float]:
    """Give the likelihood ratio statistic, the number of variances tested, and the p value.

    With no true effect each estimate is 0 half of the time, so the statistic follows a binomial
    mixture of χ² distributions (Self and Liang, 1987).
    """
    count = len(within.values) - len(without.values)
    statistic, df = max(2 * (without.nll - within.nll), 0.0), np.arange(1, count + 1)
    p = stats.binom.pmf(df, count, 0.5) @ stats.chi2.sf(statistic, df)
    return statistic, count, float(p) if statistic > 1e-3 else 1.0
