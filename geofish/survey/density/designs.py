"""The covariates of a density model: its formulas, varying coefficients and catchability terms."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import InputError
from geofish.spatial.formula import Design, Formula, parse_formula
from geofish.survey.density.catchability import reference_row
from geofish.survey.density.settings import Settings

VARYING = ("spatial_varying", "time_varying")
FORMULAS = ("formula", "formula_2", *VARYING, "catchability")


def formulas_of(
    settings: Settings, present: Collection[str] = (), *, powers: bool = True
) -> dict[str, Formula]:
    """Give the formulas by their setting. There is a second only if it differs from the first."""
    return {
        name: parse_formula(
            getattr(settings, name), f"--{name.replace('_', '-')}", present, powers=powers
        )
        for name in FORMULAS
        if name in ("formula", "catchability") or getattr(settings, name) is not None
    }


def tow_columns(settings: Settings, present: Collection[str] = ()) -> list[str]:
    names = [name for one in formulas_of(settings, present).values() for name in one.columns]
    return list(dict.fromkeys([*names, *filter(None, [settings.vessel, settings.weights])]))


@dataclass(frozen=True)
class Sites:
    """Places and times at which η is wanted. `steps` count the fitted years from 0."""

    steps: Integers
    interpolation: sparse.csr_array
    covariates: Floats
    vessels: Integers | None = None
    """Each tow's vessel, or -1 for one that the fit has not met."""

    def __getitem__(self, rows: Flags | Integers) -> "Sites":
        vessels = None if self.vessels is None else self.vessels[rows]
        return Sites(self.steps[rows], self.interpolation[rows], self.covariates[rows], vessels)


@dataclass(frozen=True)
class RandomTerm:
    """What has random coefficients: years, vessels, or columns under a smoother, field or walk.

    `name` is that of its standard deviation, which needs no `label` if it is the only one. The
    label of the years is the series that they follow.
    """

    kind: Literal["year", "vessel", "smooth", "zeta", "walk"]
    label: str
    name: str
    columns: Integers = field(default_factory=lambda: np.zeros(0, int))


class Designs:
    """The formulas' columns side by side. Catchability comes last, and serves every predictor."""

    def __init__(self, settings: Settings, covariates: pd.DataFrame) -> None:
        self._settings, formulas = settings, formulas_of(settings, list(covariates))
        self.parts = [
            Design(formula, covariates[list(formula.columns)], centred=name not in VARYING)
            for name, formula in formulas.items()
        ]
        self.by_setting = dict(zip(formulas, self.parts, strict=True))
        self._reference, self.standard_tow = reference_row(self.parts[-1])
        self.habitat = self.parts[:-1]
        self.grid_columns = list(
            dict.fromkeys(name for part in self.habitat for name in part.formula.columns)
        )
        self.factors = [name for part in self.parts for name in part.factors]
        self.labels = np.array([label for part in self.parts for label in part.labels], object)
        self.centre = np.concatenate([part.centre for part in self.parts])
        self.scale = np.concatenate([part.scale for part in self.parts])
        self.setting = np.repeat(list(formulas), [len(part.labels) for part in self.parts])
        """The setting that each column comes from."""
        self._second = "formula_2" if "formula_2" in formulas else "formula"
        self._smoother = np.array([name for part in self.parts for name in part.smoothers], object)
        self._varying = np.isin(self.setting, VARYING)
        for name in filter(formulas.get, VARYING):
            _require_plain(self.by_setting[name])
        straight = np.array(["[linear]" in label for label in self.labels], bool)
        self.is_plain_slope = np.isin(self.setting, ["formula", "formula_2"]) & ~straight
        self._at_tows = self.matrix(covariates) if self._varying.any() else None
        self.merged = np.zeros(len(self.labels), bool)
        """The slopes that a walk takes the place of."""
        for column in np.flatnonzero(self.setting == "time_varying").tolist():
            self.merged |= (self.multiples(column) != 0) & ~self._varying

    def option(self, column: int) -> str:
        return f"--{self.setting[column].replace('_', '-')}"

    def multiples(self, column: int) -> Floats:
        """Give how much each column changes with a varying one, or 0 if it is not its multiple."""
        assert self._at_tows is not None
        with np.errstate(all="ignore"):
            centred = self._at_tows - self._at_tows.mean(axis=0)
            products, sizes = centred[:, column] @ centred, (centred**2).sum(axis=0)
            alike = products**2 > (1 - 1e-10) * sizes * sizes[column]
            return np.where(alike & (self._smoother == ""), products / sizes[column], 0.0)

    def _of(self, predictor: int) -> Flags:
        return np.isin(self.setting, [("formula", self._second)[predictor - 1], "catchability"])

    def columns(self, predictor: int) -> Integers:
        """Give the columns of a predictor, counted from 1, whose slopes have no prior.

        They include those of the walks, whose slope is that of the first year.
        """
        free = self._of(predictor) & (self._smoother == "") & ~self.merged
        return np.flatnonzero(free | (self.setting == "time_varying"))

    def random_terms(self, predictor: int) -> list[RandomTerm]:
        settings, terms = self._settings, []
        if settings.intercepts != "fixed":
            terms.append(RandomTerm("year", settings.intercepts, "year"))
        if settings.vessel:
            terms.append(RandomTerm("vessel", settings.vessel, "vessel"))
        own = np.where(self._of(predictor), self._smoother, "")
        smoothers = list(dict.fromkeys(filter(None, own)))
        for label in smoothers:
            name = label if len(smoothers) > 1 else "smooth"
            terms.append(RandomTerm("smooth", label, name, np.flatnonzero(own == label)))
        fields, walks = (np.flatnonzero(self.setting == name) for name in VARYING)
        for column, label in zip(fields, self.labels[fields], strict=True):
            name = f"zeta_{label}" if len(fields) > 1 else "zeta"
            terms.append(RandomTerm("zeta", label, name, np.array([column])))
        for column, label in zip(walks, self.labels[walks], strict=True):
            terms.append(RandomTerm("walk", label, f"walk_{label}", np.array([column])))
        return terms

    def matrix(self, covariates: pd.DataFrame) -> Floats:
        return np.hstack([part.matrix(covariates) for part in self.parts])

    def predicting(self, covariates: pd.DataFrame) -> Floats:
        """Give every row the one catchability at which density is predicted."""
        reference = (self._reference - self.parts[-1].centre) / self.parts[-1].scale
        left_out = np.tile(reference, (len(covariates), 1))
        return np.hstack([*(part.matrix(covariates) for part in self.habitat), left_out])

    def undefined(self, covariates: pd.DataFrame, predicting: bool = False) -> Flags:
        parts = self.habitat if predicting else self.parts
        return np.any([part.undefined(covariates) for part in parts], axis=0)


def _require_plain(part: Design) -> None:
    if any(part.smoothers):
        raise InputError(
            f"{part.formula.named} cannot hold a smoother. Keep that in --formula, and let the "
            "covariate itself vary."
        )
    if not part.formula.terms:
        raise InputError(
            f"{part.formula.named} names no covariate. The intercept already varies in space, and "
            "--intercepts=rw makes it walk through time."
        )
