"""The curve of chapter 2 of Robertson (2023), at each knot::

    y = a x^b        y = ln(density) + 10        x = ln(biomass in tonnes) + 10

A density that is proportional to the stock has b = x / y, and not 1. Since ln a is as low as -26,
the curve is fitted as ``y = exp(level + b (ln x - centre))``, about the mean of ln x.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import least_squares

from geofish import laplace
from geofish.core.arrays import Floats
from geofish.core.progress import Progress
from geofish.laplace import Estimates, Model, Parameter, Posterior, Prior, cells, loadings, series
from geofish.laplace.model import Rows, Term
from geofish.laplace.posterior import Row
from geofish.laplace.taylor import Smooth
from geofish.survey.habitat.lines import Lines

SHIFT = 10.0
SMALLEST_SIGMA = 1e-4
KNOTS_TO_A_BLOCK = 25
"""Knots are independent, so any grouping of them factorises alike. This one is quick."""


@dataclass(frozen=True)
class Curves:
    """`table` has log_a, b, their errors and sigma by knot. Random effects have the rest."""

    table: pd.DataFrame
    estimates: Estimates | None = None
    parameters: pd.DataFrame | None = None

    def log_density(self, log_biomass: Floats) -> Floats:
        """Give the fitted values, as years by knots."""
        powers = np.outer(np.log(log_biomass + SHIFT), self.table["b"])
        return np.exp(self.table["log_a"].to_numpy() + powers) - SHIFT


def fit_curves(
    logs: pd.DataFrame, lines: Lines, smoothed: pd.Series, random_effects: bool, progress: Progress
) -> Curves:
    """Fit to log densities. The errors take years to be independent, and the interval of b not.

    `smoothed` is the variance that the errors of fitted densities add to the slope of each line.
    """
    y, log_x = logs + SHIFT, np.log(lines.x + SHIFT)
    rows = {knot: _least_squares(values.to_numpy(), log_x) for knot, values in y.items()}
    separate = pd.DataFrame.from_dict(rows, orient="index")
    curves = (
        _with_random_effects(y, log_x, separate, progress) if random_effects else Curves(separate)
    )
    fits, centre = curves.table, log_x.mean()
    # A knot's own errors reach its estimate in the share that is not shrunk away.
    own = (fits["se_b"] ** 2 / separate["se_b"] ** 2).clip(upper=1).fillna(1)
    variance = fits["se_b"] ** 2 * (1 + own * (lines.errors.inflation - 1))
    neutral = np.exp(centre - fits["log_a"] - fits["b"] * centre)
    reach = lines.errors.reach * np.sqrt(variance + neutral**2 * smoothed[y.columns])
    with np.errstate(over="ignore"):
        a = np.exp(fits["log_a"])
    limits = {"b_lower": fits["b"] - reach, "b_upper": fits["b"] + reach}
    return replace(curves, table=fits.assign(a=a, **limits, proportional_b=neutral))


def _least_squares(y: Floats, log_x: Floats) -> dict[str, float]:
    """Fit one knot, with errors from the full Hessian and n - 2 in the variance."""
    design = np.column_stack([np.ones(len(y)), log_x - log_x.mean()])
    best = least_squares(
        lambda p: np.exp(design @ p) - y,
        np.linalg.lstsq(design, np.log(y))[0],
        lambda p: np.exp(design @ p)[:, None] * design,
        method="lm",
        xtol=1e-15,
        ftol=1e-15,
    ).x
    fitted = np.exp(design @ best)
    variance = np.sum((y - fitted) ** 2) / (len(y) - 2)
    hessian = design.T @ (design * (fitted * (2 * fitted - y))[:, None])
    covariance, to_log_a = variance * np.linalg.pinv(hessian), np.array([1, -log_x.mean()])
    return {
        "log_a": best @ to_log_a,
        "b": best[1],
        "sigma": np.sqrt(variance),
        "se_log_a": np.sqrt(to_log_a @ covariance @ to_log_a),
        "se_b": np.sqrt(covariance[1, 1]),
    }


def _curve_nll(log_expected: Sequence[Smooth], row: Rows) -> Smooth:
    return series.normal_nll(row["y"] - np.exp(log_expected[0]), row["sigma"])


def _with_sigma(data: Rows, log_sigma: Smooth) -> Rows:
    return data | {"sigma": np.exp(log_sigma)}


def _with_random_effects(
    y: pd.DataFrame, log_x: Floats, separate: pd.DataFrame, progress: Progress
) -> Curves:
    """Draw each knot's level and b from one bivariate normal distribution."""
    count, centre = y.shape[1], log_x.mean()
    start = np.column_stack([separate["log_a"] + centre * separate["b"], separate["b"]])
    scale = np.maximum(start.std(axis=0), 0.01)
    parameters = {
        "mean": Parameter(start.mean(axis=0) / scale, labels=["mean level", "mean b"]),
        "spread": loadings.parameter("spread", ["level", "b"], 1.0),
        "log_sigma": Parameter(
            np.log(np.maximum(separate["sigma"].to_numpy(), SMALLEST_SIGMA)),
            np.log(SMALLEST_SIGMA),
            labels=[f"log_sigma[{name}]" for name in y],
        ),
    }
    effects = np.arange(2 * count).reshape(count, 2)
    prior = Prior(effects, series.independent(count), loadings.unstructured(2, "spread"))
    # The rows go year by year. As cells, hundreds of knots would take three times as long.
    knot = np.tile(np.arange(count), len(y))
    design = scale * np.column_stack([np.ones(y.size), np.repeat(log_x - centre, count)])
    places = np.arange(y.size).repeat(2), effects[knot].ravel()
    random, slopes = sparse.csr_array((design.ravel(), places)), {"mean": sparse.csr_array(design)}
    data, picks = {"y": y.to_numpy().ravel()}, {"log_sigma": knot}
    term = Term(_curve_nll, random, 1, data, slopes, ("log_sigma",), _with_sigma, picks)
    stages = np.arange(2 * count) // (2 * KNOTS_TO_A_BLOCK)
    model = Model(parameters, [term], [prior], stages, y.size, separate="log_sigma")
    estimates = laplace.fit(model, progress=progress)
    posterior = Posterior(model, estimates)

    def rows(named: Mapping[str, Floats]) -> list[Row]:
        root = scale[:, None] * loadings.triangle(named["spread"])
        sd, correlation = loadings.correlations(root @ root.T)
        return [
            (["mean_level", "mean_b"], "estimated", named["mean"] * scale),
            (["sd_level", "sd_b", "correlation"], "estimated", np.append(sd, correlation)),
            ([f"sigma[{name}]" for name in y], "estimated", np.exp(named["log_sigma"])),
        ]

    level, b = (scale * (cells.parameter("mean", (2,)) + cells.random_effects(effects))).T
    table = pd.DataFrame({"sigma": np.exp(posterior.parameters["log_sigma"])}, y.columns)
    for name, each in (("log_a", level - centre * b), ("b", b)):
        found = posterior.cells(each)
        table[name], table[f"se_{name}"] = found.values, posterior.standard_errors(found)
    return Curves(table, estimates, posterior.tabulate(rows))
