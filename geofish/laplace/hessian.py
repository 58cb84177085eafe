"""The Hessian of the marginal nll at the optimum, by differences of its exact gradient."""

import numpy as np

from geofish.core.arrays import Flags, Floats
from geofish.core.progress import Progress
from geofish.laplace.covariance import invert
from geofish.laplace.marginal import Marginal
from geofish.laplace.mode import NoModeError
from geofish.laplace.optimise import FLAT, Iterate, information

DIFFERENCE = 1e-4
ROUGH_DIFFERENCE, ROUGH_TOLERANCE = 5e-3, 0.02
"""The longest step between rough gradients, and the share of a variance that their noise may be."""
SHORTEST_ROUGH, MARGIN = 1.5e-3, 20
"""A shorter step is truer. It is taken if noise stays this many times under its tolerance."""
MOST_DIFFERENCED = 40
"""With more elements of covariances than this, the average information stands for the Hessian."""
CHEAP = 2_000_000
"""Below this many Hessian entries times coefficients, a small model differences every column."""
N_PROBES = 2
PROBE_TOLERANCE = 0.05
"""How far off a probed row of the Hessian may be. A standard error moves half as much."""


def hessian_at_optimum(marginal: Marginal, optimum: Iterate, progress: Progress) -> Floats:
    model, layout = marginal.structure.model, marginal.structure.layout
    approximate = information(marginal, optimum)
    if layout.estimating(model.roots).sum() > MOST_DIFFERENCED:
        return approximate
    if model.separate:
        return _arrowhead(marginal, optimum, approximate, layout.estimating([model.separate]))
    return _probed(marginal, optimum, approximate, progress)


def _probed(
    marginal: Marginal, optimum: Iterate, approximate: Floats, progress: Progress
) -> Floats:
    """Difference every column, but in a large model only those that need it.

    For intercepts and slopes the Schur complement is usually close. Probes along random
    directions test that row by row, and any row that fails them is differenced too. All this
    happens on axes that make the Schur complement the identity: there a small error in the
    Hessian is a small error in its inverse, however correlated the intercepts are.
    """
    linear = marginal.structure.linear & ~optimum.held
    size = len(approximate)
    axes = np.eye(size)
    roots, vectors = np.linalg.eigh(approximate[np.ix_(linear, linear)])
    axes[np.ix_(linear, linear)] = (vectors / np.sqrt(np.maximum(roots, FLAT))) @ vectors.T
    matrix = axes @ approximate @ axes
    exact, differences = np.zeros(size, bool), np.zeros((size, size))

    rough, noisy, rough_length = _in_single_precision(marginal, optimum, approximate, axes)

    def times(direction: Floats) -> Floats:
        if direction[noisy].any():
            return axes @ _along(marginal, optimum, axes @ direction)
        return axes @ _along(marginal, rough, axes @ direction, rough_length)

    def difference(wanted: Flags, start: float, stop: float) -> Floats:
        columns = np.flatnonzero(wanted & ~exact & ~optimum.held)
        for done, column in enumerate(columns):
            progress(start + (stop - start) * done / len(columns), "Computing standard errors")
            differences[:, column] = times(np.eye(size)[column])
            if np.isnan(differences[:, column]).any():
                return np.full((size, size), np.nan)
        exact[columns] = True
        matrix[:, exact], matrix[exact, :] = differences[:, exact], differences[:, exact].T
        both = np.ix_(exact, exact)
        # A rough column's entry in a noisy row gives way to its twin.
        trusted = (noisy | ~noisy[:, None])[both] * 1.0
        weighted = trusted * differences[both]
        matrix[both] = (weighted + weighted.T) / (trusted + trusted.T)
        return np.linalg.solve(axes, np.linalg.solve(axes, matrix).T)

    structure = marginal.structure
    is_cheap = not structure.plan.is_large and linear.sum() * len(structure.pattern) < CHEAP
    if linear.sum() <= 2 * N_PROBES or is_cheap:
        return difference(np.ones(size, bool), 0.0, 1.0)
    difference(~linear, 0.0, 0.7)
    probes = linear * np.random.default_rng(0).choice([-1.0, 1.0], (N_PROBES, size))
    errors = np.array([times(probe) - matrix @ probe for probe in probes])
    result = difference(~(np.abs(errors) < PROBE_TOLERANCE).all(axis=0), 0.7, 1.0)
    if invert(result, optimum.held).positive_definite:
        return result
    return difference(linear, 1.0, 1.0)


def _arrowhead(
    marginal: Marginal, optimum: Iterate, approximate: Floats, separate: Flags
) -> Floats:
    """Move all the elements of a `separate` parameter at once, as each changes only its own slope.

    Their other entries are those of the remaining columns.
    """
    free = ~optimum.held
    own, shared = separate & free, np.flatnonzero(~separate & free)
    matrix = approximate.copy()
    if own.any():
        matrix[np.ix_(own, own)] = np.diag(_along(marginal, optimum, own * 1.0)[own])
    for column in shared:
        direction = (np.arange(len(free)) == column) * 1.0
        matrix[:, column] = matrix[column] = _along(marginal, optimum, direction)
    return matrix


def _in_single_precision(
    marginal: Marginal, optimum: Iterate, approximate: Floats, axes: Floats
) -> tuple[Iterate, Flags, float]:
    """Give a large model's rough optimum, the errors that its noise would spoil, and a step."""
    structure, free = marginal.structure, ~optimum.held
    noisy = np.ones(len(free), bool)
    if not structure.may_be_rough or not (free & ~structure.linear).any():
        return optimum, noisy, DIFFERENCE
    try:
        at = marginal.nudged(optimum.at, np.zeros(len(free)), rough=True)
    except NoModeError:
        return optimum, noisy, DIFFERENCE
    rough = optimum.moved(marginal, at)
    noise = np.abs(rough.gradient - optimum.gradient)
    # A variance's noise can be small by chance, so it counts as no less than the usual.
    noise[~structure.linear] = np.maximum(noise, np.median(noise[~structure.linear]))[
        ~structure.linear
    ]
    roots, vectors = np.linalg.eigh(approximate[np.ix_(free, free)])
    variances = vectors**2 @ (1 / np.maximum(roots, FLAT))
    shortest = np.full(len(free), np.inf)
    shortest[free] = noise[free] * variances / ROUGH_TOLERANCE
    # Correlated intercepts have a slight curvature in common, so their noise is judged on the axes.
    linear = structure.linear & free
    on_axes = np.linalg.norm((axes @ (rough.gradient - optimum.gradient))[linear])
    longest = np.linalg.norm(axes[linear], axis=1).max(initial=0)
    shortest[structure.linear] = on_axes * longest / PROBE_TOLERANCE
    noisy = ~(shortest < ROUGH_DIFFERENCE)
    length = MARGIN * shortest[~noisy].max(initial=0)
    return rough, noisy, float(np.clip(length, SHORTEST_ROUGH, ROUGH_DIFFERENCE))


def _along(
    marginal: Marginal, optimum: Iterate, direction: Floats, length: float = DIFFERENCE
) -> Floats:
    """Multiply a direction by the Hessian, stepping whichever way stays within bounds."""
    layout = marginal.structure.layout
    # Ties magnify rounding in the gradient, so they need a longer step.
    length *= (10 if marginal.structure.ties else 1) / np.abs(direction).max()
    forward = optimum.at.free + length * direction
    if (forward > layout.upper).any() or (forward < layout.lower).any():
        length = -length
    try:
        at = marginal.nudged(optimum.at, length * direction, optimum.at.rough)
    except NoModeError:
        return np.full(len(direction), np.nan)
    return (marginal.gradient(at) - optimum.gradient) / length
