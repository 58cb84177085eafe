"""Covariate formulas, and the columns they make."""

import ast
import functools
import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from geofish.arrays import Flags, Floats, Integers
from geofish.errors import InputError
from geofish.vocabulary import listed

FUNCTIONS = (
    "I",
    "C",
    "log",
    "log2",
    "log10",
    "exp",
    "sqrt",
    "poly",
    "scale",
    "center",
    "s",
    "bs",
    "cr",
)
_SYNTAX = (
    *(ast.Expression, ast.Name, ast.Load, ast.Constant, ast.keyword, ast.List, ast.Tuple),
    *(ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.UnaryOp, ast.USub),
    *(ast.Compare, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq),
)


@dataclass(frozen=True)
class Formula:
    """A checked formula. `levelled` are the columns that ``C()`` turns into factors."""

    text: str
    columns: tuple[str, ...]
    levelled: tuple[str, ...]


def parse_formula(text: str | None) -> Formula:
    """Accept only columns, arithmetic and `FUNCTIONS`.

    formulaic would run any Python, and a formula can arrive in someone else's saved fit.
    """
    text = (text or "").strip().removeprefix("~").strip()
    if not text:
        return Formula("", (), ())
    import formulaic

    try:
        terms = formulaic.Formula(text)
    except Exception as error:  # formulaic lets several kinds through for bad syntax.
        raise _refusal(text, f"cannot be read ({str(error).splitlines()[0]})") from error
    if not isinstance(terms, formulaic.SimpleFormula):
        raise _refusal(text, "must list covariates only, with no response and no ~ or |")
    columns, levelled = [], []
    for factor in (factor for term in terms for factor in term.factors):
        if factor.eval_method.value == "lookup":
            columns.append(factor.expr)
        elif factor.eval_method.value == "python":
            used, wrapped = _inspect(text, factor.expr)
            columns += used
            levelled += wrapped
    return Formula(text, tuple(dict.fromkeys(columns)), tuple(levelled))


def _inspect(text: str, code: str) -> tuple[list[str], list[str]]:
    quoted = {f"_quoted_{i}": name for i, name in enumerate(re.findall(r"`([^`]*)`", code))}
    if re.search(r"['\"#]", re.sub(r"`[^`'\"]*`", "", code)) and quoted:
        raise _refusal(text, "mixes backticks and quotation marks in one term")
    for alias, name in quoted.items():
        code = code.replace(f"`{name}`", alias)
    try:
        nodes = list(ast.walk(ast.parse(code, mode="eval")))
    except (SyntaxError, ValueError) as error:
        raise _refusal(text, f"cannot be read at {code}") from error
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    for node in nodes:
        if isinstance(node, ast.BitXor):
            raise _refusal(text, "uses ^ for a power, which is written **")
        known_call = isinstance(node, ast.Call) and getattr(node.func, "id", "") in FUNCTIONS
        if not (known_call or isinstance(node, _SYNTAX)):
            raise _refusal(text, f"may use only arithmetic and {listed(FUNCTIONS)}")
    called = [call.func for call in calls]
    names = [node for node in nodes if isinstance(node, ast.Name) and node not in called]
    wrapped = [call.args[0] for call in calls if getattr(call.func, "id", "") == "C" and call.args]
    return (
        [quoted.get(node.id, node.id) for node in names],
        [quoted.get(node.id, node.id) for node in names if node in wrapped],
    )


def _refusal(text: str, reason: str) -> InputError:
    return InputError(f'--formula "{text}" {reason}. An example: "depth + I(depth**2) + C(gear)".')


class Design:
    """A formula's columns, centred and scaled on the tows so that all slopes are of one size."""

    def __init__(self, formula: Formula, covariates: pd.DataFrame) -> None:
        self.formula = formula
        self.covariates = covariates
        self.factors = [name for name in covariates if covariates[name].dtype.kind != "f"]
        self._specification: Any = None
        raw = self._evaluate(covariates)
        self.labels = list(raw.columns)
        with np.errstate(all="ignore"):
            self.centre, self.scale = raw.to_numpy().mean(axis=0), raw.to_numpy().std(axis=0)
        self.scale[self.scale <= 1e-12 * np.abs(self.centre)] = 1.0

    def matrix(self, covariates: pd.DataFrame) -> Floats:
        return (self._evaluate(covariates).to_numpy() - self.centre) / self.scale

    def undefined(self, covariates: pd.DataFrame) -> Flags:
        """Tell which rows give no finite value, as the logarithm of a negative depth does."""
        return ~np.isfinite(self._evaluate(covariates).to_numpy()).all(axis=1)

    def unseen(self, covariates: pd.DataFrame) -> dict[str, Flags]:
        """Tell, for each factor, which rows have a level that no tow had."""
        return {
            name: ~covariates[name].isin(self.covariates[name]).to_numpy()
            for name in [*self.factors, *self.formula.levelled]
        }

    def beyond(self, covariates: pd.DataFrame) -> dict[str, Flags]:
        """Tell, for each numeric covariate, which rows lie outside the range of the tows."""
        return {
            str(name): ~covariates[name].between(values.min(), values.max()).to_numpy()
            for name, values in self.covariates.items()
            if name not in self.factors
        }

    def _evaluate(self, covariates: pd.DataFrame) -> pd.DataFrame:
        if not self.formula.text:
            return pd.DataFrame(index=covariates.index, dtype=float)
        import formulaic

        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("error", formulaic.errors.DataMismatchWarning)
                columns = formulaic.model_matrix(
                    self._specification or self.formula.text,
                    covariates,
                    context={"sqrt": np.sqrt, "s": _smooth()},
                    na_action="ignore",
                )
        except Exception as error:  # The user's expression can fail in any way.
            reason = f"cannot be evaluated ({str(error).splitlines()[0]})"
            raise _refusal(self.formula.text, reason) from error
        self._specification = columns.model_spec
        return pd.DataFrame(columns).drop(columns="Intercept", errors="ignore").astype(float)


@functools.cache
def _smooth() -> Any:
    """Give ``s(x, df=4)``: a natural cubic spline, centred so as not to mimic an intercept."""
    from formulaic.transforms import TRANSFORMS
    from formulaic.utils.stateful_transforms import stateful_transform

    def s(x: Any, df: int = 4, _state: Any = None) -> Any:
        natural: Any = TRANSFORMS["cr"]
        return natural(x, df=df, constraints="center", _state=_state)

    return stateful_transform(s)


def require_estimable(matrix: Floats, labels: Any, groups: Integers, among: str) -> None:
    """Refuse columns that an intercept for each group, and earlier columns, can mimic."""
    if not len(labels):
        return
    within = matrix - pd.DataFrame(matrix).groupby(groups).transform("mean").to_numpy()
    left = np.zeros(len(labels))
    left[: len(within)] = np.abs(linalg.qr(within, mode="r")[0].diagonal())
    if (redundant := np.flatnonzero(left < 1e-7 * np.sqrt(len(matrix)))).size:
        raise InputError(
            f"--formula: among {among}, {labels[redundant[0]]} cannot be told apart from "
            "the intercept that each year already has, or from the terms before it. "
            "Remove that term, or merge its rare levels."
        )
