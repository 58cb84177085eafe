"""The joint negative log density J(u, θ) and its sparse Hessian H in the random effects."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from geofish.core.arrays import Floats
from geofish.laplace import priors, ties
from geofish.laplace.cells import density
from geofish.laplace.factor import Factor, Pattern, analyse
from geofish.laplace.factor.blocks import BlockPlan
from geofish.laplace.filter import FilterFactor, FilterPlan, can_be_filtered
from geofish.laplace.layout import Layout
from geofish.laplace.model import Model
from geofish.laplace.terms import BoundTerm, Expansion, Further, Scatter, TermValue

AnyFactor = Factor | FilterFactor
FILTER_WITHIN = 1.3
"""The filter's operations, as a multiple of those of dense blocks, at which both take as long."""


@dataclass(frozen=True)
class Point:
    """J and J_u at some random effects."""

    random: Floats
    value: float
    gradient: Floats
    expansions: list[Expansion]
    cells: density.Expansion

    @property
    def finite(self) -> bool:
        arrays: list[Floats | float] = [
            self.value,
            self.gradient,
            self.cells.weights,
            *(item.hessians for item in self.expansions),
        ]
        return all(np.isfinite(array).all() for array in arrays)


class Structure:
    """All that can be worked out about a model before its parameters are known.

    Give one to both `fit` and `Posterior` in place of the model, and it is worked out only once.
    """

    def __init__(self, model: Model, method: str = "blocks") -> None:
        _check_shapes(model)
        self.model = model
        self.method = method
        self.layout = Layout(model.parameters)
        self.terms = [BoundTerm(term, self.layout) for term in model.terms if term.random.shape[0]]
        size, densities = len(model.stages), [*model.densities, *map(ties.penalty, model.ties)]
        self.ties = ties.BoundTies(model.ties, self.layout, size) if model.ties else None
        self.density = density.Density(densities, self.layout, model.stages)
        touched = [*(term.touched() for term in self.terms), *self.density.product.touched()]
        self.pattern = Pattern(model.stages, [*touched, *map(priors.touched, model.priors)])
        self.density.product.place(self.pattern)
        self.scatters = [Scatter(term, self.pattern) for term in self.terms]
        self.priors = [
            priors.BoundPrior(prior, self.layout, self.pattern, method) for prior in model.priors
        ]
        self.plan = analyse(self.pattern, method, banded=bool(densities) and not self.terms)
        self.may_be_rough = self.plan.is_large and not self.ties
        """Whether single precision is worth it. Ties magnify its rounding too much."""
        curved = np.zeros(self.layout.spread.shape[0])
        sides = [side for prior in self.priors for side in (prior.down, prior.across)]
        for places in [*(term.curved for term in self.terms), *(side.places for side in sides)]:
            curved[places] = 1
        curved[
            self.layout.places(sorted(self.density.graph.parameters - {*model.coefficients}))
        ] = 1
        self.linear = self.layout.spread.T @ curved == 0
        """Which estimated parameters enter only as intercepts and slopes."""

    @classmethod
    def of(cls, model: "Model | Structure", method: str) -> "Structure":
        return model if isinstance(model, Structure) else cls(model, method)

    @cached_property
    def filter(self) -> FilterPlan | None:
        """What a search takes in place of dense blocks, where that is quicker."""
        designs = [(term.random, term.width) for term in self.terms]
        in_cells = any(len(rows) for rows, _ in self.density.product.touched())
        loaded = any(term.term.loadings for term in self.terms)
        if not isinstance(self.plan, BlockPlan) or not self.plan.is_large or in_cells or loaded:
            return None
        if not can_be_filtered(self.model, designs):
            return None
        plan = FilterPlan(self.model, designs)
        return plan if plan.operations < FILTER_WITHIN * self.plan.operations else None


class Joint:
    """J as a function of the random effects, at given parameters."""

    def __init__(self, structure: Structure, free: Floats) -> None:
        self.structure = structure
        self.free = free
        self.full = structure.layout.full(free)
        self._terms = [TermValue(term, self.full) for term in structure.terms]
        self._scatters = [
            scatter.matrix(term.random)
            for scatter, term in zip(structure.scatters, self._terms, strict=True)
        ]
        self._expanded: tuple[Point, list[Further]] | None = None
        self._prepared = structure.density.graph.prepared(self.full)
        self._ties = ties.TieValues(structure.ties, self.full) if structure.ties else None
        self._priors = [priors.PriorValue(prior, self.full) for prior in structure.priors]
        pattern = structure.pattern
        twice = sum(prior.both_triangles(len(pattern)) for prior in self._priors)
        self.precision = twice / pattern.multiplicity

    def moved(self, point: Point, step: Floats) -> Point:
        """Take a step, bent so that tied states stay on their curve."""
        if self._ties is None:
            return self.at(point.random + step)
        return self.at(
            self._ties.settled(point.random + step, self._ties.slack(point.random, step))
        )

    def started(self, random: Floats) -> Point:
        return self.at(random if self._ties is None else self._ties.settled(random, 0.0))

    def at(self, random: Floats) -> Point:
        cells = self.structure.density.expansion(self._prepared, random)
        value, gradient, expansions = cells.value, cells.gradient.copy(), []
        for term in self._terms:
            expansions.append(term.expansion(random))
            value += expansions[-1].values.sum()
            gradient += term.random.T @ expansions[-1].gradients.ravel()
        for prior in self._priors:
            pull = prior.times(random[prior.indices])
            value += prior.constant + np.sum(random[prior.indices] * pull) / 2
            gradient[prior.indices] += pull
        return Point(random, float(value), gradient, expansions, cells)

    def hessian(self, point: Point, convex: bool = False) -> Floats:
        """Give H on the pattern; if `convex`, with each row's negative curvature turned over."""
        values = self.precision + self.structure.density.hessian(point.cells, convex)
        for scatter, hessians in zip(self._scatters, _row_hessians(point, convex), strict=True):
            values += scatter @ hessians.ravel()
        return values

    def factorise(self, point: Point, rough: bool, ridge: float = 0.0) -> AnyFactor:
        """Factorise H or, given a `ridge`, the convex matrix that stands in for it."""
        structure, convex = self.structure, ridge > 0
        if structure.filter is not None:
            designs, hessians = [term.random for term in self._terms], _row_hessians(point, convex)
            return FilterFactor(structure.filter, self._priors, designs, hessians, rough)
        values, diagonal = self.hessian(point, convex), structure.pattern.diagonal
        values[diagonal] += ridge * (1 + values[diagonal])
        return structure.plan.factorise(values, rough)

    def further(self, point: Point) -> list[Further]:
        if self._expanded is None or self._expanded[0] is not point:
            pairs = zip(self._terms, point.expansions, strict=True)
            self._expanded = point, [term.further(point.random, at) for term, at in pairs]
        return self._expanded[1]

    def skew(
        self, point: Point, inverse: Floats, covariances: list[Floats] | None = None
    ) -> tuple[Floats, Floats]:
        """Differentiate ``J + ½ S∘H``, with S held, in u and in the terms' parameters.

        The `covariances` of each term's z follow from S unless they are given.
        """
        structure = self.structure
        weighted = inverse * structure.pattern.multiplicity
        in_random, in_full = np.split(
            structure.density.skew(point.cells, weighted), [len(point.random)]
        )
        covariances = covariances or [matrix.T @ weighted for matrix in self._scatters]
        for each, scatter, covariance in zip(
            self.further(point), structure.scatters, covariances, strict=True
        ):
            hessians, bound = each.at.hessians, each.term.bound
            by_random, by_full = each.adjoint(covariance.reshape(hessians.shape))
            in_random += by_random
            in_full += by_full
            if bound.term.loadings:
                in_design = scatter.in_design(each.term.random, weighted, hessians)
                in_full += bound.by_loading(in_design)
        for prior in self._priors:
            in_random[prior.indices] += prior.times(point.random[prior.indices])
        return in_random, in_full

    def gradient(self, point: Point, factor: AnyFactor) -> Floats:
        """Give the marginal gradient in the `full` parameters, from the mode and its factor."""
        if isinstance(factor, FilterFactor):
            covariances, volumes = factor.derivatives()
            in_random, total = self.skew(point, np.zeros(len(self.structure.pattern)), covariances)
        else:
            inverse = factor.selected_inverse()
            volumes = [prior.volume(inverse) for prior in self._priors]
            in_random, total = self.skew(point, inverse)
        shift = factor.solve(in_random)
        if isinstance(factor, FilterFactor):
            # Its solution is a difference of large terms, so the rounding is solved for again.
            half = self.structure.pattern.half(self.hessian(point))
            shift += factor.solve(in_random - half @ shift - half.T @ shift)
        total -= self.structure.density.pulled(point.cells, shift)
        for each in self.further(point):
            total -= each.pulled(shift)
        for prior, volume in zip(self._priors, volumes, strict=True):
            np.add.at(total, prior.places, prior.quadratic(point.random, shift) + volume)
        return total

    def term_derivatives(self, point: Point) -> tuple[sparse.csc_array, Floats]:
        """Give the terms' J_uθ and J_θθ."""
        mixed = sparse.csr_array((len(point.random), len(self.full)))
        square = np.zeros((len(self.full),) * 2)
        for each in self.further(point):
            term_mixed, term_square = each.second_derivatives()
            mixed, square = mixed + term_mixed, square + term_square
        return self._estimated(mixed, square)

    def prior_derivatives(self, point: Point) -> tuple[sparse.csc_array, Floats]:
        """Give the priors' B = J_uθ and Bᵀ Q⁻¹ B."""
        mixed = sparse.csr_array((len(point.random), len(self.full)))
        square = np.zeros((len(self.full),) * 2)
        for prior in self._priors:
            block, prior_square = prior.second_derivatives(point.random)
            rows, columns = np.broadcast_arrays(prior.indices.reshape(-1, 1), prior.places)
            mixed = mixed + sparse.csr_array(
                (block.ravel(), (rows.ravel(), columns.ravel())), shape=mixed.shape
            )
            np.add.at(square, np.ix_(prior.places, prior.places), prior_square)
        return self._estimated(mixed, square)

    def _estimated(
        self, mixed: sparse.csr_array, square: Floats
    ) -> tuple[sparse.csc_array, Floats]:
        spread = self.structure.layout.spread
        return sparse.csc_array(mixed @ spread), spread.T @ square @ spread


def _row_hessians(point: Point, convex: bool) -> list[Floats]:
    if not convex:
        return [expansion.hessians for expansion in point.expansions]
    axes = (np.linalg.eigh(expansion.hessians) for expansion in point.expansions)
    return [(vectors * np.abs(roots)[:, None, :]) @ vectors.mT for roots, vectors in axes]


def _check_shapes(model: Model) -> None:
    size = len(model.stages)
    for term in model.terms:
        if term.random.shape[1] != size or term.random.shape[0] % term.width:
            raise ValueError("A term's matrix does not match its width and the random effects.")
        term.random.check_format(full_check=True)
    for prior in model.priors:
        indices = prior.indices
        if indices.shape != (prior.down.size, prior.across.size):
            raise ValueError("A prior's indices do not match its two precisions.")
        if indices.min() < 0 or indices.max() >= size or len(np.unique(indices)) < indices.size:
            raise ValueError("A prior's indices must be distinct random effects.")
