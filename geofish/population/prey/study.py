"""The simulation study of chapter 3 of Robertson (2023)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from scipy.special import expit

from geofish import laplace
from geofish.core import account
from geofish.core.arrays import Floats
from geofish.core.batch import Runner
from geofish.core.errors import InputError
from geofish.core.option import Option, OptionGroup, described
from geofish.core.progress import Progress
from geofish.geo.regions import WHOLE
from geofish.population.prey.model import (
    RESPONSES,
    TRAWL,
    PreyModel,
    chance_in_stomach,
    chance_in_tow,
)
from geofish.population.prey.reading import estimable
from geofish.population.prey.simulate import standard_walk
from geofish.tables.columns import numbers_in

MOST_REPLICATES, MOST_YEARS, MOST_TOWS = 10_000, 500, 10_000
CURVES = {"type II": (0.3, 1.0), "type III": (0.3, 3.0)}


@described
@dataclass(frozen=True, kw_only=True)
class Sampling(OptionGroup):
    """The size of a simulated survey, and the limits of its true index.

    Attributes
    ----------
    density_range
        The limits between which the true index wanders. The study also tried 0.5,1.5 and 1,2.
    n_years
        The length of each survey.
    n_tows
        The number of tows in each year.
    stomach_tows
        The number of tows in each year from which stomachs are taken.
    stomachs_per_tow
        The mean number of stomachs from such a tow when predators are scarcest, and when they are
        most plentiful.
    """

    density_range: Annotated[str | Sequence[float], Option("Limits of the true index")] = "0,1"
    n_years: Annotated[int, Option("Years")] = 25
    n_tows: Annotated[int, Option("Tows a year")] = 200
    stomach_tows: Annotated[int, Option("Tows with stomachs")] = 75
    stomachs_per_tow: Annotated[str | Sequence[float], Option("Stomachs from a tow")] = "10,20"

    @property
    def per_tow(self) -> list[float]:
        return numbers_in(self.stomachs_per_tow, "--stomachs-per-tow")

    @property
    def density(self) -> list[float]:
        return numbers_in(self.density_range, "--density-range")

    def __post_init__(self) -> None:
        for option, value, least, most in (
            ("--n-years", self.n_years, 3, MOST_YEARS),
            ("--n-tows", self.n_tows, 5, MOST_TOWS),
            ("--stomach-tows", self.stomach_tows, 1, MOST_TOWS),
        ):
            if not least <= value <= most:
                raise InputError(f"{option} must be at least {least}, and at most {most:,}.")
        for option, limits, example in (
            ("--stomachs-per-tow", self.per_tow, "5,10"),
            ("--density-range", self.density, "0.5,1.5"),
        ):
            if len(limits) != 2 or not 0 <= limits[0] <= limits[1] or not limits[1] > 0:
                raise InputError(
                    f"{option} needs a lower and an upper limit, in that order and not negative, "
                    f"such as {example}."
                )
        if self.density[0] == self.density[1]:
            raise InputError("--density-range needs two different limits, or there is no curve.")

    @property
    def facts(self) -> dict[str, str]:
        return {
            "Survey": f"{self.n_years} years of {self.n_tows:,} tows",
            "Stomachs": "{:g} to {:g} from each of ".format(*self.per_tow)
            + f"{self.stomach_tows:,} tows a year, on average",
            "True index": "Between {:g} and {:g}".format(*self.density),
        }


def run_study(
    sampling: Sampling,
    replicates: int,
    seed: int,
    authors: bool,
    runner: Runner,
    progress: Progress,
) -> tuple[pd.DataFrame, list[str]]:
    """Give the scores of every fit, and warnings of the surveys that are left out."""
    jobs = {
        f"{c} {n}": (sampling, c, seed, n, authors)
        for c in CURVES
        for n in range(1, replicates + 1)
    }
    outcomes = runner.run(_replicate, jobs, progress).require_any()
    results = outcomes.results
    unconverged = [name for name, fits in results.items() if not all(f["converged"] for f in fits)]
    used = len(results) - len(unconverged)
    account.record("The simulation", "used", "surveys to which all three models were fitted", used)
    for why, lost in (
        ("did not converge", unconverged),
        ("could not be fitted", outcomes.failures),
    ):
        if lost:
            account.record("The simulation", "left out", f"surveys whose model {why}", len(lost))
    scores = pd.DataFrame([fit for fits in results.values() for fit in fits])
    return scores, outcomes.warnings(unconverged, "left out of every model's scores")


def _replicate(
    sampling: Sampling, curve: str, seed: int, number: int, authors: bool
) -> list[dict[str, object]]:
    """Simulate one survey and fit the three models to it."""
    generator = np.random.RandomState([seed, number, list(CURVES).index(curve)])
    (low, high), (fewest, most) = sampling.density, sampling.per_tow
    truth = low + (high - low) * expit(standard_walk(generator, sampling.n_years))
    predators = standard_walk(generator, sampling.n_years)
    per_tow = fewest + (most - fewest) * (predators - predators.min()) / np.ptp(predators)
    stomachs = generator.poisson(sampling.stomach_tows * per_tow)
    years = pd.DataFrame({"region": WHOLE, "year": np.arange(sampling.n_years)})
    counts = pd.concat(
        years.assign(predator=name, n_samples=size, n_present=generator.binomial(size, chance))
        for name, size, chance in (
            (TRAWL, sampling.n_tows, chance_in_tow(truth)),
            ("predator", stomachs, chance_in_stomach(truth, *CURVES[curve])),
        )
    )
    if not estimable(counts):
        raise InputError("no tow, or every tow, caught prey. Change --density-range.")
    fits = {
        response: _scores(PreyModel(counts, response, authors), truth) for response in RESPONSES
    }
    nonlinear = fits["nonlinear"]
    nonlinear["aic_change"] = nonlinear["aic"] - fits["linear"]["aic"]
    nonlinear["se_change_percent"] = 100 * (nonlinear["mean_se"] / fits["none"]["mean_se"] - 1)
    return [
        {"curve": curve, "replicate": number, "response": response, **scores}
        for response, scores in fits.items()
    ]


def _scores(prey: PreyModel, truth: Floats) -> dict[str, float]:
    model = laplace.Structure(prey.build(), "blocks")
    estimates = laplace.fit(model)
    posterior = laplace.Posterior(model, estimates)
    index = prey.index(posterior)
    error = index["index"].to_numpy() - truth
    scores = {"mse": np.mean(error**2), "bias": error.mean(), "mean_se": index["se"].mean()}
    scores["aic"] = estimates.aic
    for name in ("chi", "beta"):
        scores[name] = np.exp(posterior.parameters[f"log_{name}"][0]) if prey.predators else np.nan
    return scores | {"converged": estimates.converged}
