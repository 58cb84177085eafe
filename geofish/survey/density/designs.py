"""The covariates of a density model: each predictor's formula, and the catchability terms."""

import numpy as np
import pandas as pd

from geofish.arrays import Flags, Floats, Integers
from geofish.survey.density.formula import Design, parse_formula
from geofish.survey.density.settings import Settings


def tow_columns(settings: Settings) -> list[str]:
    texts = (settings.formula, settings.formula_2, settings.catchability)
    names = [name for text in texts for name in parse_formula(text).columns]
    return list(dict.fromkeys([*names, *filter(None, [settings.vessel])]))


class Designs:
    """The formulas' columns side by side. Catchability comes last, and serves every predictor."""

    def __init__(self, settings: Settings, covariates: pd.DataFrame) -> None:
        texts = [
            settings.formula,
            *[settings.formula_2] * (settings.formula_2 is not None),
            settings.catchability,
        ]
        self.parts = [
            Design(formula, covariates[list(formula.columns)])
            for formula in map(parse_formula, texts)
        ]
        self.habitat = self.parts[:-1]
        self.grid_columns = list(
            dict.fromkeys(name for part in self.habitat for name in part.formula.columns)
        )
        self.factors = [name for part in self.parts for name in part.factors]
        self.labels = np.array([label for part in self.parts for label in part.labels], object)
        self.centre = np.concatenate([part.centre for part in self.parts])
        self.scale = np.concatenate([part.scale for part in self.parts])
        self._part = np.repeat(
            np.arange(len(self.parts)), [len(part.labels) for part in self.parts]
        )

    def columns(self, predictor: int) -> Integers:
        """Give the columns of a predictor, counted from 1."""
        return np.flatnonzero(
            np.isin(self._part, [min(predictor, len(self.habitat)) - 1, len(self.habitat)])
        )

    def matrix(self, covariates: pd.DataFrame) -> Floats:
        return np.hstack([part.matrix(covariates) for part in self.parts])

    def predicting(self, covariates: pd.DataFrame) -> Floats:
        """Set every catchability term to 0, which for a factor is its first level."""
        left_out = np.tile(-self.parts[-1].centre / self.parts[-1].scale, (len(covariates), 1))
        return np.hstack([*(part.matrix(covariates) for part in self.habitat), left_out])

    def undefined(self, covariates: pd.DataFrame, predicting: bool = False) -> Flags:
        return np.any(
            [part.undefined(covariates) for part in (self.habitat if predicting else self.parts)],
            axis=0,
        )
