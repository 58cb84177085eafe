"""Standard errors and bias corrections of quantities derived from a fit.

The variance of h(u, θ) is ``h_u H⁻¹ h_uᵀ + b V bᵀ``, where ``b = h_θ + h_u dû/dθ`` and V is the
covariance of the parameters. Its mean given the data is about
``h + ½ tr(H⁻¹ h_uu) - ½ h_u H⁻¹ d(log det H)/du``, which is TMB's epsilon method.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from geofish.core.arrays import Floats, Integers
from geofish.laplace.cells import Cells
from geofish.laplace.cells.density import Outputs
from geofish.laplace.cells.graph import State
from geofish.laplace.factor import Factor, Pattern, analyse
from geofish.laplace.fitting import Estimates
from geofish.laplace.joint import Joint, Structure
from geofish.laplace.marginal import curvature, marginal_nll
from geofish.laplace.model import Model, Term, selecting
from geofish.laplace.quantities import Quantities
from geofish.laplace.terms import BoundTerm, TermValue, by_rows
from geofish.laplace.threads import limited_threads

ENTRIES_AT_ONCE, SOLVED_AT_ONCE = 2_000_000, 300_000
DIFFERENCE = 1e-7
Row = tuple[Sequence[str], str, Floats | float]
"""Names, their kind ("estimated", "integrated" or "derived"), and their values."""


class Posterior:
    """The Gaussian approximation to a fitted model's random effects and parameters."""

    @limited_threads
    def __init__(
        self, model: Model | Structure, estimates: Estimates, factorisation: str = "blocks"
    ) -> None:
        self._structure = Structure.of(model, factorisation)
        self._layout = self._structure.layout
        self.estimates = estimates
        self._joint = Joint(self._structure, estimates.values)
        self._mode = self._joint.at(estimates.random)
        self._known = self._structure.pattern
        self._inverse: Floats | None = None

    # The factor waits until it is needed, by when its pattern may have had to grow.
    @cached_property
    @limited_threads
    def _factor(self) -> Factor:
        own, values = self._structure.pattern, self._joint.hessian(self._mode)
        if self._known is own:
            return self._structure.plan.factorise(values)
        wider = np.zeros(len(self._known))
        wider[self._known.find(own.rows, own.columns)] = values
        return analyse(self._known, self._structure.method).factorise(wider)

    @cached_property
    @limited_threads
    def _sensitivity(self) -> Floats:
        return curvature(self._joint, self._mode, self._factor)[1]

    @property
    def nll(self) -> float:
        return marginal_nll(self._joint, self._mode, self._factor)

    def _selected_inverse(self) -> Floats:
        """Give H⁻¹ on the pattern known so far."""
        if self._inverse is None:
            self._inverse = self._factor.selected_inverse()
        return self._inverse

    @cached_property
    def _shift(self) -> Floats:
        own = self._structure.pattern
        inverse = self._selected_inverse()[self._known.find(own.rows, own.columns)]
        return self._factor.solve(self._joint.skew(self._mode, inverse)[0])

    @property
    def parameters(self) -> dict[str, Floats]:
        return self._layout.named(self._joint.full)

    def draws(self, count: int, rng: np.random.Generator, prior: bool = False) -> Floats:
        """Draw columns of random effects at the estimates: given the data, or from their priors.

        One with a flat prior has none to be drawn from, and stays at its estimate.
        """
        shocks = rng.normal(size=(self._known.size, count))
        if prior:
            precision, diagonal = self._joint.precision.copy(), self._structure.pattern.diagonal
            flat = precision[diagonal] == 0
            precision[diagonal[flat]] = 1.0
            drawn = self._structure.plan.factorise(precision).draw(shocks)
            drawn[flat] = self._mode.random[flat, None]
            return drawn
        return self._mode.random[:, None] + self._factor.draw(shocks)

    def cells(self, table: Cells) -> Quantities:
        """Expand a table of cells, flattened row by row."""
        outputs, state = self._outputs(table)
        jacobian, size = outputs.jacobian(state, outputs.graph.n_inputs), self._known.size
        return Quantities(
            outputs.values(state),
            jacobian[:, :size],
            jacobian[:, size:] @ self._layout.spread,
            np.full(table.size, np.nan),
        )

    def evaluated(self, table: Cells) -> Floats:
        """Give a table of cells at the estimates."""
        outputs, state = self._outputs(table)
        return outputs.values(state).reshape(table.shape)

    def _outputs(self, table: Cells) -> tuple[Outputs, State]:
        outputs = Outputs([table], self._layout, self._known.size)
        with np.errstate(all="ignore"):
            prepared = outputs.graph.prepared(self._joint.full)
            return outputs, outputs.graph.at(prepared, self._mode.random)

    def combinations(
        self, matrix: sparse.csr_array, slopes: Mapping[str, sparse.csr_array] | None = None
    ) -> Quantities:
        """Expand linear combinations of random effects and parameters."""
        count, values = matrix.shape[0], matrix @ self._mode.random
        by_parameters = sparse.csr_array((count, len(self.estimates.values)))
        for name, own in (slopes or {}).items():
            places = self._layout.places([name])
            values = values + own @ self._joint.full[places]
            by_parameters = by_parameters + own @ self._layout.spread[places]
        return Quantities(values, matrix, by_parameters, np.zeros(count))

    def rows(self, terms: Sequence[Term]) -> Iterator[Quantities]:
        """Expand every row of each term in turn. This scales to whole prediction grids."""
        bound = [BoundTerm(term, self._layout) for term in terms]
        self._cover(bound)
        half = self._known.half(self._selected_inverse())
        inverse = sparse.csr_array(half + half.T)
        random = self._mode.random
        for each in bound:
            term = TermValue(each, self._joint.full)
            at, covariance = term.expansion(random), _row_covariances(term, inverse)
            chain = by_rows(at.gradients[:, None, :])
            by_full = chain @ term.slopes(random)
            if each.own:
                direct = term.further(random, at).in_own
                by_full = by_full + by_rows(direct[:, None, :]) @ each.picking
            yield Quantities(
                at.values,
                chain @ term.random,
                by_full @ self._layout.spread,
                np.einsum("nab,nab->n", covariance, at.hessians) / 2,
                np.einsum("na,nab,nb->n", at.gradients, covariance, at.gradients),
            )

    def values(self, term: Term) -> Floats:
        """Evaluate a term's rows at the estimates."""
        bound = BoundTerm(term, self._layout)
        return TermValue(bound, self._joint.full).values(self._mode.random)

    def covariance(self, quantities: Quantities) -> Floats:
        by_random = quantities.by_random
        slopes = by_random @ self._sensitivity + quantities.by_parameters.toarray()
        whitened = self._factor.whiten(by_random.T.toarray(order="C"))
        return whitened.T @ whitened + slopes @ self.estimates.covariance.matrix @ slopes.T

    def standard_errors(self, quantities: Quantities) -> Floats:
        size = max(self._known.size if quantities.conditional_variance is None else 0, 1)
        stride = max(SOLVED_AT_ONCE // max(size, len(self.estimates.values)), 16)
        variances = np.empty(len(quantities.values))
        for start in range(0, len(variances), stride):
            chunk = slice(start, start + stride)
            by_random = quantities.by_random[chunk]
            slopes = by_random @ self._sensitivity + quantities.by_parameters[chunk].toarray()
            variances[chunk] = np.einsum(
                "np,np->n", slopes @ self.estimates.covariance.matrix, slopes
            )
            if quantities.conditional_variance is not None:
                variances[chunk] += quantities.conditional_variance[chunk]
            elif by_random.nnz:
                whitened = self._factor.whiten(by_random.T.toarray(order="C"))
                variances[chunk] += np.einsum("mn,mn->n", whitened, whitened)
        return np.sqrt(np.maximum(variances, 0))

    def tabulate(
        self,
        rows: Callable[[Mapping[str, Floats]], list[Row]],
        integrated: Mapping[str, Integers] | None = None,
    ) -> pd.DataFrame:
        """Tabulate functions of the parameters. One that the data leave open gets no error.

        `integrated` gives, for each element of a parameter, the random effect in its place, or -1.
        """
        random, places = self._mode.random, integrated or {}
        every = np.concatenate([np.zeros(0, int), *places.values()])
        seen = every[every >= 0]

        def listed_at(point: Floats) -> list[Row]:
            free, own = np.split(point, [len(self.estimates.values)])
            named, start = self._layout.named(self._layout.full(free)), 0
            for name, indices in places.items():
                count = (indices >= 0).sum()
                named[name][indices >= 0] = own[start : start + count]
                start += count
            return sorted(rows(named), key=lambda row: row[1] == "derived")

        def values_at(point: Floats) -> Floats:
            return np.concatenate([np.ravel(value) for _, _, value in listed_at(point)])

        point = np.append(self.estimates.values, random[seen])
        listed, values = listed_at(point), values_at(point)
        moved = [values_at(point + step) for step in DIFFERENCE * np.eye(len(point))]
        jacobian = sparse.csr_array((np.reshape(moved, (-1, len(values))) - values).T / DIFFERENCE)
        by_random = jacobian[:, len(self.estimates.values) :] @ selecting(seen, len(random))
        by_parameters = jacobian[:, : len(self.estimates.values)]
        quantities = Quantities(values, by_random, by_parameters, np.full(len(values), np.nan))
        slopes = quantities.by_parameters.toarray()
        undetermined = self.estimates.covariance.depends_on_undetermined(slopes)
        return pd.DataFrame(
            {
                "name": [name for names, _, _ in listed for name in names],
                "kind": [kind for names, kind, _ in listed for _ in names],
                "estimate": quantities.values,
                "se": np.where(undetermined, np.nan, self.standard_errors(quantities)),
                "note": np.where(undetermined, "on a boundary or not determined", ""),
            }
        )

    def bias_corrected(self, quantities: Quantities) -> Floats:
        """Give the means, for quantities that come from `rows` by `exp` and `summed`."""
        return quantities.values + quantities.convexity - quantities.by_random @ self._shift

    def expect(self, term: Term) -> None:
        """Say that rows like these are to come, so that H⁻¹ is worked out only once."""
        self._cover([BoundTerm(term, self._layout)])

    def _cover(self, terms: Sequence[BoundTerm]) -> None:
        """Widen the pattern to where the terms need H⁻¹, which can be where H itself is zero."""
        own, known = self._structure.pattern, self._known
        lacking = []
        for term in terms:
            rows, columns = term.touched()
            new = (own.components[rows] == own.components[columns]) & ~known.has(rows, columns)
            if new.any():
                lacking.append((rows[new], columns[new]))
        if lacking:
            vars(self).pop("_factor", None)
            self._known = Pattern(own.stages, [(known.rows, known.columns), *lacking])
            self._inverse = None


def _row_covariances(term: TermValue, inverse: sparse.csr_array) -> Floats:
    """Give the conditional covariance of each row's z."""
    width = term.bound.width
    covariance = np.empty((term.bound.n_rows, width, width))
    if term.random.nnz == 0:
        return np.zeros_like(covariance)
    # Cutting down to the effects in use drops the border's links to every other stage.
    used = np.flatnonzero(np.bincount(term.random.indices))
    design, inverse = term.random[:, used], inverse[used][:, used]
    table = inverse.toarray() if len(used) ** 2 <= ENTRIES_AT_ONCE else inverse
    elements = [_padded(design[k::width]) for k in range(width)]
    for a, (rows, left) in enumerate(elements):
        for b, (columns, right) in enumerate(elements[: a + 1]):
            covariance[:, a, b] = covariance[:, b, a] = sum(
                weight * other * table[row, column]
                for row, weight in zip(rows, left, strict=True)
                for column, other in zip(columns, right, strict=True)
            )
    return covariance


def _padded(matrix: sparse.csr_array) -> tuple[Integers, Floats]:
    """Give the column and value of each row's first, second, ... entry, with 0 past its last."""
    places = matrix.indptr[:-1] + np.arange(np.diff(matrix.indptr).max(initial=0))[:, None]
    real = places < matrix.indptr[1:]
    return matrix.indices[places * real].astype(np.int64), matrix.data[places * real] * real
