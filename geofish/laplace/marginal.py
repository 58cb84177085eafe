"""The Laplace approximation to the marginal negative log likelihood, with its exact gradient.

At the mode û, ``nll = J + ½ log det H - (m/2) log 2π``. With S the entries of H⁻¹ on H's pattern,
held fixed, and ``g = J + ½ S∘H``, the gradient is ``g_θ - J_θu H⁻¹ g_u``. Nothing is
differentiated through the Newton steps or the factorisation.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geofish.core.arrays import Floats
from geofish.laplace.factor import NotPositiveDefiniteError
from geofish.laplace.joint import AnyFactor, Joint, Point, Structure
from geofish.laplace.mode import MOST_STEPS, MOST_WARM_STEPS, ModeFinder, NoModeError

TRUSTED_MOVE = 0.05
"""If the mode is predicted to move further than this, its old place is tried as a start too."""


@dataclass(frozen=True)
class Evaluation:
    """The marginal nll at some parameters, and the mode behind it.

    A `rough` one rests on a factor in single precision. It guides a search, and never ends one.
    """

    joint: Joint
    mode: Point
    nll: float
    rough: bool = False

    @property
    def free(self) -> Floats:
        return self.joint.free


class Marginal:
    """Evaluates the marginal nll, carrying over from each evaluation what speeds up the next."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.sensitivity: Floats | None = None
        """dû/dθ where `curvature` was last called."""
        self._finder = ModeFinder()
        self._factorised: Evaluation | None = None

    def evaluate(
        self, free: Floats, near: Evaluation | Floats | None = None, rough: bool = False
    ) -> Evaluation:
        """Find the mode, starting from an earlier evaluation or from given random effects."""
        most_steps = MOST_WARM_STEPS if isinstance(near, Evaluation) else MOST_STEPS
        return self._evaluated(free, self._starts(free, near), most_steps, rough)

    def nudged(self, at: Evaluation, step: Floats, rough: bool) -> Evaluation:
        """Take a very short step from where `curvature` was last called, as for a difference.

        A rough step predicts the mode, with an error like that of the difference itself. Ties and
        singular covariances magnify that error as they do rounding, so an exact step searches.
        """
        starts = self._starts(at.free + step, at)
        predicted = rough and len(starts) == 1
        return self._evaluated(at.free + step, starts, 0 if predicted else MOST_WARM_STEPS, rough)

    def _evaluated(
        self, free: Floats, starts: list[Floats], most_steps: int, rough: bool
    ) -> Evaluation:
        self._factorised, self._finder.rough = None, rough
        # Overflow at a wild trial point is expected, and shows as a value that is not finite.
        with np.errstate(all="ignore"):
            try:
                joint = Joint(self.structure, free)
            except NotPositiveDefiniteError as error:
                raise NoModeError("a prior's precision is not positive definite") from error
            mode = self._finder.find(joint, starts, most_steps)
        assert self._finder.factor is not None
        nll = marginal_nll(joint, mode, self._finder.factor)
        self._factorised = Evaluation(joint, mode, nll, rough)
        return self._factorised

    def _starts(self, free: Floats, near: Evaluation | Floats | None) -> list[Floats]:
        if near is None:
            start = self.structure.model.random_start
            return [np.zeros(self.structure.pattern.size) if start is None else start]
        if not isinstance(near, Evaluation):
            return [near]
        if self.sensitivity is None:
            return [near.mode.random]
        move = self.sensitivity @ (free - near.free)
        if np.abs(move).max(initial=0) < TRUSTED_MOVE:
            return [near.mode.random + move]
        return [near.mode.random + move, near.mode.random]

    def factor(self, at: Evaluation) -> AnyFactor:
        if self._factorised is not at or self._finder.factor is None:
            self._factorised, self._finder.rough = at, at.rough
            return self._finder.factorise(at.joint, at.mode)
        return self._finder.factor

    def full_gradient(self, at: Evaluation) -> Floats:
        """Give the gradient in every element of the parameters, the fixed ones too."""
        return at.joint.gradient(at.mode, self.factor(at))

    def gradient(self, at: Evaluation) -> Floats:
        return self.structure.layout.spread.T @ self.full_gradient(at)

    def curvature(self, at: Evaluation) -> Floats:
        approximate, self.sensitivity = curvature(at.joint, at.mode, self.factor(at))
        return approximate


def marginal_nll(joint: Joint, mode: Point, factor: AnyFactor) -> float:
    volume = factor.log_determinant - len(mode.random) * np.log(2 * np.pi)
    return float(mode.value + volume / 2 + joint.structure.model.constant)


def curvature(joint: Joint, mode: Point, factor: AnyFactor) -> tuple[Floats, Floats]:
    """Approximate the Hessian of the marginal nll, and give dû/dθ, for a few solves.

    The terms' parameters get the Schur complement ``J_θθ - J_θu H⁻¹ J_uθ``, which leaves out
    only the curvature of log det H. The priors' parameters get the average information
    ``½ J_θu (Q⁻¹ - H⁻¹) J_uθ``, and the variances of residuals get nearly that.
    """
    sensitivity = np.zeros((len(mode.random), len(joint.free)))
    total = np.zeros((len(joint.free),) * 2)
    terms, density = joint.term_derivatives(mode), joint.structure.density
    if density.graph.parameters:
        mixed, square = density.second_derivatives(mode.cells)
        terms = sparse.csc_array(terms[0] + mixed), terms[1] + square
    for weight, (mixed, square) in ((1.0, terms), (0.5, joint.prior_derivatives(mode))):
        used = np.flatnonzero(np.diff(mixed.indptr))
        columns = sparse.csr_array(mixed[:, used])
        solved = factor.solve(columns.toarray())
        sensitivity[:, used] -= solved
        square[np.ix_(used, used)] -= columns.T @ solved
        total += weight * square
    if density.graph.parameters:
        spreads, mixed, square = density.information(mode.cells)
        total[np.ix_(spreads, spreads)] = square - mixed.T @ factor.solve(mixed)
    return (total + total.T) / 2, sensitivity
