"""The link between named parameters and the vector that the optimiser moves."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geofish.core.arrays import Flags, Floats, Integers
from geofish.laplace.model import Parameter

Shapes = tuple[tuple[int, ...], ...]


def unpack(vector: Floats, shapes: Shapes) -> list[Floats]:
    """Cut a vector into arrays of the given shapes."""
    arrays, start = [], 0
    for shape in shapes:
        stop = start + math.prod(shape)
        arrays.append(vector[start:stop].reshape(shape))
        start = stop
    return arrays


class Layout:
    """All parameter elements end to end (`full`), and the estimated ones among them (`free`)."""

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        self._shapes = {name: np.shape(item.start) for name, item in parameters.items()}
        self._places: dict[str, Integers] = {}
        self.labels: list[str] = []
        bounded: list[tuple[float, float, float]] = []
        vanishing: list[bool] = []
        owners: list[int] = []
        starts: list[float] = []
        for name, parameter in parameters.items():
            start, lower, upper, groups, may_vanish = _elements(parameter)
            self._places[name] = len(owners) + np.arange(len(start))
            owner = np.full(len(start), -1)
            for group in np.unique(groups[groups >= 0]):
                members = np.flatnonzero(groups == group)
                owner[members] = len(self.labels)
                self.labels.append(_label(name, parameter, members[0]))
                bounded.append((start[members[0]], lower[members].max(), upper[members].min()))
                vanishing.append(bool(may_vanish[members].all()))
            owners.extend(owner.tolist())
            starts.extend(start.tolist())
        start, self.lower, self.upper = np.array(bounded, float).reshape(-1, 3).T
        self.start = np.clip(start, self.lower, self.upper)
        self.may_vanish = np.array(vanishing, bool)
        self._owners = np.array(owners, int)
        estimated = np.flatnonzero(self._owners >= 0)
        self._fixed = np.where(self._owners >= 0, 0.0, starts)
        self.spread = sparse.csr_array(
            (np.ones(len(estimated)), (estimated, self._owners[estimated])),
            shape=(len(owners), len(self.labels)),
        )

    def full(self, free: Floats) -> Floats:
        return self._fixed + self.spread @ free

    def named(self, full: Floats) -> dict[str, Floats]:
        return dict(zip(self._shapes, unpack(full, self.shapes(list(self._shapes))), strict=True))

    def free(self, named: Mapping[str, ArrayLike]) -> Floats:
        """Pick the estimated elements out of values given by name."""
        free = self.start.copy()
        for name, values in named.items():
            owners = self._owners[self._places[name]]
            free[owners[owners >= 0]] = np.ravel(values)[owners >= 0]
        return free

    def places(self, names: Sequence[str]) -> Integers:
        """Find the named parameters in the full vector."""
        return np.concatenate([np.zeros(0, int), *(self._places[name] for name in names)])

    def estimating(self, names: Sequence[str]) -> Flags:
        """Tell which of the estimated parameters are elements of the named ones."""
        return np.isin(np.arange(len(self.labels)), self._owners[self.places(names)])

    def shapes(self, names: Sequence[str]) -> Shapes:
        return tuple(self._shapes[name] for name in names)


def _elements(parameter: Parameter) -> list[Floats]:
    start = np.asarray(parameter.start, float)
    groups = parameter.groups
    if groups is None:
        groups = np.arange(start.size).reshape(start.shape)
    return [
        np.broadcast_to(values, start.shape).ravel()
        for values in (start, parameter.lower, parameter.upper, groups, parameter.may_vanish)
    ]


def _label(name: str, parameter: Parameter, element: int) -> str:
    if parameter.labels is not None:
        return parameter.labels[element]
    return f"{name}[{element}]" if np.ndim(parameter.start) else name
