"""Age-length keys, and the error that they add to numbers at age.

A key gives the shares of the ages among the fish of one year, sex and length. Those shares are
right however many fish were picked for ageing at each length. Where none was, they come from
continuation-ratio logits, fitted to the aged fish of all years::

    logit P(age = a | age ≥ a) = α[a] + β[a] log(length) + γ[a] sex + u[a, year]

Arrays have a row for each cell of year, sex and length, and a column for each age.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from geofish.core.arrays import Flags, Floats, Integers
from geofish.survey.tows.reading.frequencies import UNSEXED

CELL = ["year", "sex", "length"]
SLOPE, SLOPE_SD, LEVEL_SD, SEX_SD, YEAR_SD = -10.0, 10.0, 20.0, 2.0, 2.0
"""Weak priors, which keep the logits finite where two ages do not overlap in length."""
LEAST_SHARE = 0.005
"""The model gives every age some share. Less than this is taken as none."""
_STEPS = 100


@dataclass(frozen=True)
class Keys:
    """`counts` are of the aged fish, and `modelled` has the model's shares in every cell.

    `fish` has a row for each aged fish in each `cell` that it serves: that of its sex, and that of
    both sexes together. It also has the `row` that it came from, its tow, number and `column`.
    """

    cells: pd.DataFrame
    counts: Floats
    modelled: Floats
    fish: pd.DataFrame
    terms: Floats
    chances: Floats
    covariances: list[Floats]

    @property
    def n_aged(self) -> Floats:
        return self.counts.sum(axis=1)

    @property
    def is_filled(self) -> Flags:
        return self.n_aged == 0

    @property
    def shares(self) -> Floats:
        filling = np.where(self.modelled < LEAST_SHARE, 0.0, self.modelled)
        shares = np.where(self.is_filled[:, None], filling, self.counts)
        return shares / shares.sum(axis=1, keepdims=True)

    def by_year(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values).groupby(self.cells["year"]).sum()

    def error(self, numbers: Floats) -> pd.DataFrame:
        """Give the keys' standard error of the numbers by year and age, from those in each cell.

        The same fish make the keys and the model, so their errors are added, and not their squares.
        """
        return self._of_sampling(numbers) ** 0.5 + self._of_filling(numbers) ** 0.5

    def _of_sampling(self, numbers: Floats) -> pd.DataFrame:
        """Fish of one tow are alike, so the variance among tows serves where it is the larger.

        Both are taken about the model, since one or two fish at a length show no scatter.
        """
        fish = self.fish
        cell, count = fish["cell"].to_numpy(), fish["number"].to_numpy()[:, None]
        stands_for = pd.Series(numbers[cell] / self.n_aged[cell])
        weight = stands_for.groupby(fish["row"]).transform("sum").to_numpy()[:, None]
        own, expected = stands_for.to_numpy()[:, None], self.modelled[cell]
        apart = pd.DataFrame(count * own * weight * expected * (1 - expected))
        found = np.eye(expected.shape[1])[fish["column"]]
        tows = pd.DataFrame(count * own * (found - expected)).groupby([fish["year"], fish["tow"]])
        sums = tows.sum().groupby("year")
        among_tows = sums.var().mul(sums.size(), axis=0)
        return np.fmax(apart.groupby(fish["year"]).sum(), among_tows)

    def _of_filling(self, numbers: Floats) -> pd.DataFrame:
        """Carry the errors of the model's coefficients to the lengths that it fills."""
        at_age = (numbers * self.is_filled)[:, None] * self.modelled
        ages, variances = np.arange(at_age.shape[1]), {}
        for year, rows in self.cells.groupby("year").indices.items():
            variances[year] = np.zeros(len(ages))
            for age, covariance in enumerate(self.covariances):
                change = (ages == age) - self.chances[rows, age, None] * (ages >= age)
                slopes = self.terms[rows].T @ (at_age[rows] * change)
                variances[year] += np.sum(slopes * (covariance @ slopes), axis=0)
        return pd.DataFrame.from_dict(variances, orient="index")


def fit_keys(aged: pd.DataFrame, measured: pd.DataFrame, ages: list[int]) -> Keys:
    """Make keys for the cells of the `measured` fish, and for those of the `aged`."""
    aged = aged.assign(row=np.arange(len(aged)), column=np.searchsorted(ages, aged["age"]))
    fish = pd.concat([aged.assign(sex=UNSEXED), aged[aged["sex"] != UNSEXED]], ignore_index=True)
    cells = pd.concat([fish[CELL], measured[CELL]]).drop_duplicates()
    cells = cells.sort_values(CELL, ignore_index=True)
    fish["cell"] = cells_of(cells, fish)
    counts, each_once = np.zeros((2, len(cells), len(ages)))
    np.add.at(counts, (fish["cell"], fish["column"]), fish["number"])
    np.add.at(each_once, (cells_of(cells, aged), aged["column"]), aged["number"])

    terms, mean, sd = _terms(cells, np.average(np.log(aged["length"]), weights=aged["number"]))
    at_least = each_once[:, ::-1].cumsum(axis=1)[:, ::-1]
    chances, covariances = np.ones(counts.shape), []
    for age in range(len(ages) - 1):
        seen = at_least[:, age] > 0
        fitted, covariance = _logit(
            terms[seen], each_once[seen, age], at_least[seen, age], mean, sd
        )
        chances[:, age] = expit(terms @ fitted) if each_once[:, age].any() else 0.0
        covariances.append(covariance)
    older = np.cumprod(1 - chances[:, :-1], axis=1)
    modelled = chances * np.column_stack([np.ones(len(cells)), older])
    return Keys(cells, counts, modelled, fish, terms, chances, covariances)


def cells_of(cells: pd.DataFrame, fish: pd.DataFrame) -> Integers:
    return pd.MultiIndex.from_frame(cells).get_indexer(pd.MultiIndex.from_frame(fish[CELL]))


def _terms(cells: pd.DataFrame, centre: float) -> tuple[Floats, Floats, Floats]:
    """Give the terms of the logits, and the prior mean and SD of their coefficients."""
    sex = cells["sex"].map({"F": 0.5, "M": -0.5}).fillna(0.0)
    years = pd.get_dummies(cells["year"], dtype=float)
    terms = np.column_stack([np.ones(len(cells)), np.log(cells["length"]) - centre, sex, years])
    mean = np.zeros(terms.shape[1])
    mean[1] = SLOPE
    return terms, mean, np.array([LEVEL_SD, SLOPE_SD, SEX_SD, *[YEAR_SD] * years.shape[1]])


def _logit(
    terms: Floats, found: Floats, out_of: Floats, mean: Floats, sd: Floats
) -> tuple[Floats, Floats]:
    """Give the posterior mode and covariance, by Newton's method with halved steps."""

    def nll(values: Floats) -> float:
        logits = terms @ values
        prior = np.sum(((values - mean) / sd) ** 2) / 2
        return float(out_of @ np.logaddexp(0, logits) - found @ logits + prior)

    values = np.zeros(len(mean))
    for _ in range(_STEPS):
        chance = expit(terms @ values)
        gradient = terms.T @ (out_of * chance - found) + (values - mean) / sd**2
        hessian = (terms.T * (out_of * chance * (1 - chance))) @ terms + np.diag(sd**-2.0)
        step = np.linalg.solve(hessian, gradient)
        if step @ gradient < 1e-12:
            break
        while nll(values - step) > nll(values):
            step /= 2
        values = values - step
    return values, np.linalg.inv(hessian)
