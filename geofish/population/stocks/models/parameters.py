"""Assembling stock models for the engine, from named parameters and tables of yearly states."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Literal, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from geofish.core.arrays import Floats, Integers
from geofish.core.errors import InputError
from geofish.core.text import listed
from geofish.laplace import Cells, Model, Parameter, Residuals, Tie, cells
from geofish.population.stocks.models.labels import Label

Values: TypeAlias = Cells | Floats
"""The engine's cells in a fit, and arrays at its start, in a projection or in a simulation."""
Number = TypeVar("Number", bound=Values | float)
_NIL_LOGIT = -40.0


@dataclass(frozen=True)
class Scalar:
    """One parameter. Its start and bounds are on the scale of its `transform`."""

    label: Label
    start: float
    lower: float = -np.inf
    upper: float = np.inf
    transform: str = "log"
    fixed: bool = False

    @property
    def name(self) -> str:
        return self.label.name

    @property
    def kind(self) -> str:
        return self.label.kind


def near(label: Label, start: float, reach: float) -> Scalar:
    """Describe a parameter whose log stays within `reach` of its start."""
    return Scalar(label, start, start - reach, start + reach)


def deviation(label: Label, start: float, upper: float = 10.0, fixed: bool = False) -> Scalar:
    return Scalar(label, np.log(start), np.log(1e-3), np.log(upper), fixed=fixed)


def correlation(label: Label, start: float = 0.0, fixed: bool = False) -> Scalar:
    return Scalar(label, _NIL_LOGIT if fixed else start, -5.0, 5.0, "logit", fixed)


def line(process: str, cause: str, has_intercept: bool, stock: str = "") -> list[Scalar]:
    """Describe the intercept and slope by which a covariate, or another stock, acts."""
    name, what = f"{process}_{cause}", "natural mortality" if process == "mortality" else process
    level = Label("intercept", f"{name}_intercept", f"level of {what} in the years with {cause}")
    slope = Label("slope", f"{name}_slope", f"effect of {cause} on {what}")
    return [
        Scalar(level.of_stock(stock), 0.0, transform="none", fixed=not has_intercept),
        Scalar(slope.of_stock(stock), 0.0, transform="none"),
    ]


def natural(transform: str, value: Number) -> Number:
    inverses = {"log": np.exp, "logit": special.expit, "atanh": np.tanh}
    return value if transform == "none" else inverses[transform](value)


def _transformed(transform: str, value: float) -> float:
    if transform == "atanh":
        return np.arctanh(value)
    if transform == "logit":
        return max(special.logit(value), _NIL_LOGIT)
    return np.log(value) if transform == "log" else value


def open_ended(name: str) -> str:
    """Drop the last year of a block, which a peel changes."""
    return re.sub(r"(_[0-9]{4})_[0-9]{4}$", r"\1", name)


@dataclass(frozen=True)
class Observed:
    """Data with a row for each year, whose `errors` are normal on some `scale`.

    `fleet` names the whole table or each row. `data` are NaN where missing, and `expected` is the
    log of what the model expects, or its logit if the data are logits. Observations that are known
    only to lie between bounds are in `censored`, by year.
    """

    fleet: ArrayLike
    years: Integers
    ages: Integers
    data: Floats
    expected: Values
    errors: Residuals
    scale: Literal["log", "logit", "index"] = "log"
    censored: tuple[Integers, Cells] | None = None

    @property
    def values(self) -> Floats:
        """Give the data on the scale of the errors."""
        return np.log(self.data) if self.scale == "log" else self.data

    @property
    def densities(self) -> list[Cells | Residuals]:
        return [self.errors, self.censored[1]] if self.censored else [self.errors]


class Builder:
    """Gathers a model. `starts` gives parameters by name, in place of the usual start values.

    Stored fits list parameters and random effects in the order in which they are added here.
    """

    def __init__(self, starts: Mapping[str, float]) -> None:
        self.parameters: dict[str, Parameter] = {}
        self.scalars: dict[str, Scalar] = {}
        self.densities: list[Cells | Residuals] = []
        self.observed: list[Observed] = []
        self.ties: list[Tie] = []
        self.coefficients: list[str] = []
        self._starts = {open_ended(name): value for name, value in starts.items()}
        self._years, self._random = np.zeros(0, int), np.zeros(0)

    def states(self, years: Integers, start: Floats) -> Integers:
        """Add a table of random effects with a row for each year, and give their indices."""
        self._years = np.append(self._years, np.repeat(years, start.size // len(years)))
        self._random = np.append(self._random, start)
        return len(self._random) - start.size + np.arange(start.size).reshape(start.shape)

    def add(self, key: str, scalars: Sequence[Scalar]) -> Cells:
        """Add parameters, and give them on the scale on which they are estimated."""
        usual, lower, upper = np.reshape([(s.start, s.lower, s.upper) for s in scalars], (-1, 3)).T
        given = [self._starts.get(open_ended(s.name), s.start) for s in scalars]
        fixed = np.array([s.fixed for s in scalars], bool)
        starts = np.where(fixed, usual, np.clip(given, lower, upper))
        groups = np.where(fixed, -1, np.arange(len(scalars)))
        self.parameters[key] = Parameter(starts, lower, upper, groups, [s.name for s in scalars])
        self.scalars |= {s.name: s for s in scalars}
        return cells.constant(np.where(fixed, starts, cells.parameter(key, fixed.shape)))

    @property
    def n_observations(self) -> int:
        return sum(int(np.sum(~np.isnan(each.data))) for each in self.observed)

    def model(self) -> Model:
        return Model(
            self.parameters,
            terms=[],
            priors=[],
            stages=self._years - self._years.min(),
            n_observations=self.n_observations,
            random_start=self._random,
            ties=self.ties,
            densities=self.densities,
            coefficients=self.coefficients,
        )


class Part:
    """One stock's part of a model. It prefixes names, and applies the stock's fixed values."""

    def __init__(self, builder: Builder, name: str, fixed: Mapping[str, float]) -> None:
        self.builder, self.name, self._fixed = builder, name, fixed
        self.prefix = f"{name}." if name else ""
        self._scalars: list[Scalar] = []
        self._shared: dict[str, Cells] = {}

    def add(self, key: str, scalars: Sequence[Scalar]) -> Cells:
        """Add parameters, and give them on the scale on which they are estimated."""
        own = [self._adjusted(scalar) for scalar in scalars]
        self._scalars += own
        return self.builder.add(self.prefix + key, own)

    def free(self, *kinds: str) -> list[str]:
        """Name its parameters of these kinds that are estimated."""
        return [s.name for s in self._scalars if s.kind in kinds and not s.fixed]

    def coefficients(self, key: str, scalars: Sequence[Scalar]) -> Cells:
        """Add intercepts or slopes: parameters that the data must determine for a fit to pass."""
        self.builder.coefficients.append(self.prefix + key)
        return self.add(key, scalars)

    def shared(self, scalar: Scalar, coefficient: bool = False) -> Cells:
        """Add a parameter when it is first asked for, so one that no data need never exists."""
        if scalar.name not in self._shared:
            add = self.coefficients if coefficient else self.add
            self._shared[scalar.name] = add(scalar.name, [scalar])[0]
        return self._shared[scalar.name]

    def several(self, key: str, scalars: Sequence[Scalar]) -> Cells:
        """Add parameters of one kind, such as deviations, and give them on their natural scale."""
        return natural(scalars[0].transform, self.add(key, scalars))

    def one(self, scalar: Scalar) -> Cells:
        """Add a parameter, and give it on its natural scale."""
        return self.several(scalar.name, [scalar])[0]

    def states(self, years: Integers, start: Floats) -> Cells:
        """Add a table of random effects with a row for each year."""
        return cells.random_effects(self.builder.states(years, start))

    def tie(self, indices: Integers, values: Values) -> None:
        """Make some random effects equal to these functions of others."""
        self.builder.ties.append(Tie(indices, cells.constant(values)))

    def density(self, errors: Residuals) -> None:
        """Add the density of a process, or a prior."""
        self.builder.densities.append(errors)

    def observe(self, observed: Observed) -> Observed:
        self.builder.observed.append(observed)
        self.builder.densities += observed.densities
        return observed

    def _adjusted(self, scalar: Scalar) -> Scalar:
        for pattern, value in self._fixed.items():
            if fnmatchcase(scalar.name, pattern):
                possible = {"log": value > 0, "logit": 0 <= value < 1, "atanh": abs(value) < 1}
                if not possible.get(scalar.transform, True):
                    raise InputError(
                        f"[fixed] {pattern} cannot be {value}. Correlations are from 0 to under 1, "
                        "and most others positive."
                    )
                scalar = replace(scalar, start=_transformed(scalar.transform, value), fixed=True)
        return replace(scalar, label=scalar.label.of_stock(self.name))

    def check_fixed(self) -> None:
        names = [scalar.name.removeprefix(self.prefix) for scalar in self._scalars]
        for pattern in self._fixed:
            if not any(fnmatchcase(name, pattern) for name in names):
                raise InputError(
                    f'[fixed] "{pattern}" is no parameter of this model. It has '
                    f"{listed(names, most=200)}."
                )


def grouped(values: Integers, breaks: Sequence[int]) -> tuple[Integers, list[str]]:
    """Give each age or year its group, and name the groups that occur, as in 5_6."""
    group = pd.factorize(np.searchsorted(sorted(breaks), values, "right"), sort=True)[0]
    return group, [span_name(values[group == g]) for g in range(group.max(initial=-1) + 1)]


def span_name(values: Integers) -> str:
    return str(values.min()) if values.min() == values.max() else f"{values.min()}_{values.max()}"
