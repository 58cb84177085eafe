import numpy as np
import pytest

from geofish.laplace import BORDER, threads
from geofish.laplace.factor import NotPositiveDefiniteError, Pattern, analyse

STRUCTURES = {
    "chain with a border": lambda a, b: (abs(a - b) <= 1) | (a == BORDER) | (b == BORDER),
    "wide band": lambda a, b: abs(a - b) <= 2,
    "arrow": lambda a, b: (a == b) | (a == BORDER) | (b == BORDER),
    "separate parts": lambda a, b: a % 2 == b % 2,
    "unrelated to the stages": lambda a, b: a + b > -9,
    "diagonal": lambda a, b: a + b > 99,
}


def problem(structure, seed):
    generator = np.random.default_rng(seed)
    stages = generator.integers(BORDER, 12, generator.integers(1, 150))
    allowed = STRUCTURES[structure](stages[:, None], stages[None, :])
    chosen = allowed & (generator.random(allowed.shape) < generator.choice([0.03, 0.2]))
    matrix = np.tril(chosen * generator.normal(size=allowed.shape), -1)
    matrix += matrix.T
    matrix += (0.1 - np.linalg.eigvalsh(matrix)[0]) * np.eye(len(stages))
    pattern = Pattern(stages, [np.nonzero(chosen), np.nonzero(matrix)])
    return matrix, pattern


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("seed", range(5))
def test_agrees_with_dense_algebra(method, structure, seed):
    matrix, pattern = problem(structure, seed)
    plan = analyse(pattern, method)
    right = np.random.default_rng(seed).normal(size=(pattern.size, 3))
    factors = {
        scale: plan.factorise(scale * matrix[pattern.rows, pattern.columns]) for scale in (1, 3)
    }
    for scale, factor in factors.items():
        inverse = np.linalg.inv(scale * matrix)
        assert factor.log_determinant == pytest.approx(np.linalg.slogdet(scale * matrix)[1])
        selected = factor.selected_inverse()
        np.testing.assert_allclose(selected, inverse[pattern.rows, pattern.columns], atol=1e-10)
        np.testing.assert_allclose(factor.solve(right), inverse @ right, atol=1e-10)
        whitened = factor.whiten(right)
        np.testing.assert_allclose(whitened.T @ whitened, right.T @ inverse @ right, atol=1e-10)
        np.testing.assert_allclose(factor.solve(right[:, 0]), inverse @ right[:, 0], atol=1e-10)


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("seed", range(3))
def test_a_band_agrees_with_dense_algebra(structure, seed):
    matrix, pattern = problem(structure, seed)
    plan, values = analyse(pattern, "blocks", banded=True), matrix[pattern.rows, pattern.columns]
    factor, inverse, identity = plan.factorise(values), np.linalg.inv(matrix), np.eye(len(matrix))
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
    root, whitened = factor.draw(identity), factor.whiten(identity)
    for found, expected in (
        (factor.selected_inverse(), inverse[pattern.rows, pattern.columns]),
        (root @ root.T, inverse),
        (whitened.T @ whitened, inverse),
        *(
            (factor.solve(identity[:, k]), inverse[:, k])
            for k in (0, np.s_[:0], np.s_[:2], np.s_[:])
        ),
    ):
        np.testing.assert_allclose(found, expected, atol=1e-10)
    for wrong in (-values, values * np.nan):
        with pytest.raises(NotPositiveDefiniteError):
            plan.factorise(wrong)


def test_wide_scattered_fronts_agree_with_dense_algebra(method):
    generator = np.random.default_rng(1)
    stages = np.repeat(np.arange(BORDER, 14), 100)
    allowed = STRUCTURES["chain with a border"](stages[:, None], stages)
    matrix = (
        allowed * (generator.random(allowed.shape) < 0.01) * generator.normal(size=allowed.shape)
    )
    matrix += matrix.T + 12 * np.eye(len(stages))
    pattern, inverse = Pattern(stages, [np.nonzero(matrix)]), np.linalg.inv(matrix)
    factor = analyse(pattern, method).factorise(matrix[pattern.rows, pattern.columns])
    selected, root = factor.selected_inverse(), factor.draw(np.eye(len(stages)))
    np.testing.assert_allclose(selected, inverse[pattern.rows, pattern.columns], atol=1e-12)
    np.testing.assert_allclose(root @ root.T, inverse, atol=1e-12)


@pytest.mark.parametrize("value", [-1.0, np.nan])
def test_refuses_what_is_not_positive_definite(method, value):
    matrix, pattern = problem("wide band", 0)
    matrix[3, 3] = value
    with pytest.raises(NotPositiveDefiniteError):
        analyse(pattern, method).factorise(matrix[pattern.rows, pattern.columns])


@pytest.mark.parametrize("structure", ["chain with a border", "arrow", "separate parts"])
def test_wide_blocks_give_the_same_bits_on_one_thread_or_two(method, structure, monkeypatch):
    generator = np.random.default_rng(0)
    stages = np.repeat(np.arange(BORDER, 7), 135)
    matrix = STRUCTURES[structure](stages[:, None], stages) * generator.normal(size=(1080, 1080))
    matrix += matrix.T + 120 * np.eye(1080)
    pattern, inverse = Pattern(stages, [np.nonzero(matrix)]), np.linalg.inv(matrix)
    right = generator.normal(size=(1080, 8)) * (stages[:, None] == np.arange(BORDER, 7))
    outcomes = []
    for spare in (False, True):
        monkeypatch.setattr(threads, "spare_core", lambda spare=spare: spare)
        plan = analyse(pattern, method)
        factor = plan.factorise(matrix[pattern.rows, pattern.columns])
        outcomes.append([factor.selected_inverse(), factor.solve(right), factor.log_determinant])
    np.testing.assert_equal(*outcomes)
    np.testing.assert_allclose(outcomes[0][0], inverse[pattern.rows, pattern.columns], atol=1e-12)
    np.testing.assert_allclose(outcomes[0][1], inverse @ right, atol=1e-12)
    assert method == "cholmod" or plan.schedule.aside
    matrix[-1, -1] = -1
    with pytest.raises(NotPositiveDefiniteError):
        plan.factorise(matrix[pattern.rows, pattern.columns])
