"""The variants of a fitted stock that the diagnostics of Perreault et al. (2020) refit."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geofish.core.batch import Runner
from geofish.core.errors import InputError
from geofish.core.progress import Progress, portion
from geofish.laplace.checks import SAME_NLL
from geofish.population.stocks.configurations import Place
from geofish.population.stocks.fitting import Problem, StockFit
from geofish.population.stocks.inputs import StockData
from geofish.population.stocks.models.protocol import StockModel
from geofish.population.stocks.models.years import FEWEST_YEARS
from geofish.population.stocks.reading.stock import Stock
from geofish.population.stocks.refits import Refits
from geofish.results.options import Batch
from geofish.results.result import Result

COMPARED = ("ssb", "biomass", "numbers", "recruitment", "mean_f", "b_over_bmsy", "f_over_fmsy")
MOST_REFITS = 10_000


@dataclass(frozen=True)
class Refitter:
    fit: StockFit
    runner: Runner
    progress: Progress

    def run(self, problems: Mapping[str, Problem]) -> Refits:
        return Refits.run(problems, self.runner, self.progress)


@dataclass(frozen=True, kw_only=True)
class Refitting(Batch, StockData):
    """Where the refits are run, and the stock's data if it has yet to be fitted."""

    def of(self, fit: Result | Place, progress: Progress, command: str | None = None) -> Refitter:
        fitted, left = self.open(fit, progress, command)
        return Refitter(fitted, self.runner(), left)


def peeled(fit: StockFit, peels: int, stock: Stock | None = None) -> dict[str, Problem]:
    stock = stock or fit.model.pinned()
    last, most = int(fit.model.years[-1]), int(fit.model.has_catch.sum()) - FEWEST_YEARS
    if not 1 <= peels <= most:
        raise InputError(f"--peels must be from 1 to {most}, which leaves {FEWEST_YEARS} years.")
    return {str(last - n): fit.variant(fit.model.peeled(stock, n)) for n in range(1, peels + 1)}


def without_each_survey(fit: StockFit) -> dict[str, Problem]:
    """Leave out each survey, unless the model cannot do without it."""
    stock, model = fit.model.pinned(), fit.model
    tables = {key: stock.tables[key] for key in ("surveys", "indices") if key in stock.tables}
    used = {name for each in model.part.builder.observed for name in np.ravel(each.fleet)}
    names = [name for table in tables.values() for name in table["survey"].unique() if name in used]
    needed = used.intersection(tables["surveys"]["survey"])
    problems = {
        name: fit.variant(
            stock.with_tables(**{k: t[t["survey"] != name] for k, t in tables.items()})
        )
        for name in names
        if needed - {name}
    }
    if not problems:
        raise InputError("This fit has only one survey, so there is none to leave out.")
    return problems


def last_year_changes(full: pd.DataFrame, refitted: pd.DataFrame, size: str) -> pd.DataFrame:
    """Give (refit - fit) / fit in each refit's last year, and whether the fit's interval has it."""
    ends = refitted.groupby("model", sort=False).tail(1)
    fitted = full.set_index("year").loc[ends["year"]].set_axis(ends.index)
    table = (
        ends[["model", "year"]].join(_relative(ends, full)).rename(columns={"model": "left_out"})
    )
    inside = ends[size].between(fitted[f"{size}_lower"], fitted[f"{size}_upper"])
    return table.assign(within_interval=inside, converged=ends["converged"]).reset_index(drop=True)


def _relative(refitted: pd.DataFrame, full: pd.DataFrame) -> pd.DataFrame:
    """Give (refit - fit) / fit of each quantity, for each row of the refits."""
    names = [name for name in COMPARED if name in full]
    return refitted[names] / full.set_index("year").loc[refitted["year"], names].to_numpy() - 1


def mohn(full: pd.DataFrame, peels: pd.DataFrame) -> pd.DataFrame:
    """Average, over converged peels, the relative error of each one's last year."""
    ends = peels[peels["converged"]].groupby("model").tail(1)
    rho = _relative(ends, full).mean()
    return pd.DataFrame({"quantity": rho.index, "rho": rho.to_numpy(), "n_peels": len(ends)})


def with_added_m(fit: StockFit, additions: Sequence[float]) -> dict[str, Problem]:
    stock = fit.model.pinned()
    return {
        f"{added:+g}": fit.variant(
            stock.with_mortality(added=stock.settings.mortality.added + added)
        )
        for added in additions
    }


def peaks(refits: Refits, order: Sequence[str]) -> list[str]:
    """Name the points of a profile that are worse than both neighbours, as a local optimum is."""
    usable = [name for name in order if name in refits.converged]
    return [
        name
        for before, name, after in zip(usable, usable[1:], usable[2:], strict=False)
        if refits.nll(name) > max(refits.nll(before), refits.nll(after)) + SAME_NLL
    ]


def beaten(refits: Refits, order: Sequence[str]) -> list[str]:
    """Name the fits that are worse than the next, whose bounds on landings lie within theirs."""
    usable = [name for name in order if name in refits.converged]
    return [a for a, b in itertools.pairwise(usable) if refits.nll(a) > refits.nll(b) + SAME_NLL]


def with_narrower_bounds(model: StockModel, share: float, tightest: float) -> dict[str, Stock]:
    model.require_bounds()
    stock = model.pinned()
    landings = stock.tables["landings"]
    lower, width = landings["lower"], landings["upper"] - landings["lower"]
    if not (0 <= share <= 1 and tightest >= 0):
        raise InputError("--share must be from 0 to 1, and --tightest at least 0.")
    # Bounds drawn in to 0 would close the fishery, so they are drawn in to what was reported.
    least = lower.where(lower > 0, landings["landings"])
    tight = landings.assign(lower=least, upper=least * (1 + tightest))
    return {
        "given": stock,
        "narrower": stock.with_tables(landings=landings.assign(upper=lower + share * width)),
        "tightest": stock.with_tables(landings=tight.where(least > 0, landings)),
    }


def bounded_fits(
    job: Refitter, stocks: Mapping[str, Stock], peels: int
) -> tuple[Refits, dict[str, Refits]]:
    """Fit the stock under each set of bounds, and then any peels of each."""
    shorter = {name: peeled(job.fit, peels, stock) for name, stock in stocks.items() if peels}
    parts = 1 + len(shorter)
    first, *later = (
        replace(job, progress=portion(job.progress, n / parts, (n + 1) / parts))
        for n in range(parts)
    )
    bounds = first.run({name: job.fit.variant(stock) for name, stock in stocks.items()})
    bounds = bounds.from_neighbours(list(stocks), job.runner, beaten(bounds, list(stocks)))
    return bounds, {
        name: part.run({f"{name} {year}": peel for year, peel in problems.items()})
        for (name, problems), part in zip(shorter.items(), later, strict=True)
    }


def _generators(runs: int, seed: int) -> dict[str, np.random.Generator]:
    if not 1 <= runs <= MOST_REFITS:
        raise InputError(f"--runs must be from 1 to {MOST_REFITS:,}.")
    if not isinstance(seed, int):
        seed = int(np.random.default_rng(seed).integers(2**63))
    return {str(run): np.random.default_rng([seed, run]) for run in range(1, runs + 1)}


def jittered(fit: StockFit, runs: int, spread: float, seed: int) -> dict[str, Problem]:
    if not spread >= 0:
        raise InputError("--spread must be at least 0.")
    problem = fit.variant(fit.model.stock)
    # Scatter seldom finds an optimum at which a variance is nil, so the first run looks for those.
    return {
        run: replace(
            problem,
            several_starts=run == "1",
            starts={
                name: rng.normal(value, spread * abs(value))
                for name, value in problem.starts.items()
            },
        )
        for run, rng in _generators(runs, seed).items()
    }


def resimulated(fit: StockFit, runs: int, seed: int) -> dict[str, Problem]:
    """Draw new observations about the fitted population, which stays as it is."""
    generators, draw = _generators(runs, seed), fit.model.simulator(fit)
    return {run: fit.variant(draw(rng)) for run, rng in generators.items()}


def relative_errors(full: pd.DataFrame, refitted: pd.DataFrame) -> pd.DataFrame:
    """Give the median and 95% range of (refit - fit) / fit over the converged refits."""
    usable = refitted[refitted["converged"]]
    errors = _relative(usable, full).assign(year=usable["year"]).melt("year", var_name="quantity")
    groups = errors.groupby(["quantity", "year"], sort=False)["value"]
    shares = {"median": 0.5, "lower": 0.025, "upper": 0.975}
    return pd.DataFrame({name: groups.quantile(at) for name, at in shares.items()}).reset_index()
