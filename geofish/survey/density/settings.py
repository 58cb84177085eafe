"""The choices that define a density model, and how the data can narrow them."""

from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.text import listed, spans
from geofish.spatial.field import Spatiotemporal
from geofish.survey.density.families import FAMILIES, FamilyName

Intercepts = Literal["fixed", "rw", "ar1"]
MOST_PROJECTED = 10


@dataclass(frozen=True)
class Settings:
    family: str = "poisson-link-gamma"
    spatiotemporal: Spatiotemporal = "ar1"
    anisotropy: bool = False
    formula: str | None = None
    formula_2: str | None = None
    catchability: str | None = None
    vessel: str | None = None
    intercepts: str = "fixed"
    project: int = 0
    barrier: bool = False
    spatial_varying: str | None = None
    time_varying: str | None = None
    reml: bool = False
    unit: str | None = None
    separate_ranges: bool = False
    range_prior: float | None = None
    sd_prior: float | None = None
    weights: str | None = None

    def __post_init__(self) -> None:
        for option, value, choices in (
            ("--family", self.family, get_args(FamilyName)),
            ("--spatiotemporal", self.spatiotemporal, get_args(Spatiotemporal)),
            ("--intercepts", self.intercepts, get_args(Intercepts)),
        ):
            if value not in choices:
                raise InputError(
                    f'{option} cannot be "{value}". Use {listed(choices, last=" or ")}.'
                )
        if not 0 <= self.project <= (0 if self.intercepts == "fixed" else MOST_PROJECTED):
            raise InputError(
                f"--project is up to {MOST_PROJECTED} years, and needs --intercepts=rw or ar1."
            )
        if self.unit and FAMILIES[self.family].response != "value":
            raise InputError("--unit is for --family=gaussian. For catches, use --catch-unit.")
        if self.formula_2 is not None and FAMILIES[self.family].n_predictors == 1:
            raise InputError(f"--formula-2 is for a second predictor, and {self.family} has one.")
        for option, limit in (("--range-prior", self.range_prior), ("--sd-prior", self.sd_prior)):
            if limit is not None and not 0 < limit < np.inf:
                raise InputError(f"{option} must be a number above 0, not {limit:g}.")

    def __str__(self) -> str:
        parts = [self.family, f"spatiotemporal {self.spatiotemporal}"]
        features = {
            "anisotropic": self.anisotropy,
            "separate ranges": self.separate_ranges and self.spatiotemporal != "off",
            "with a barrier": self.barrier,
            f"{self.intercepts} intercepts": self.intercepts != "fixed",
            "by REML": self.reml,
        }
        terms = {
            "formula": self.formula,
            "second formula": self.formula_2,
            "varying in space": self.spatial_varying,
            "varying in time": self.time_varying,
            "catchability": self.catchability,
            "random effects of": self.vessel,
            "prior of a range over": self.range_prior and f"{self.range_prior:.3g} km",
            "prior of an SD under": self.sd_prior and f"{self.sd_prior:.3g}",
            "tows weighted by": self.weights,
        }
        parts += [words for words, chosen in features.items() if chosen]
        parts += [f"{name} {text}" for name, text in terms.items() if text]
        return ", ".join(parts)

    def changed(self, name: str, value: Any) -> "Settings":
        return replace(self, **{name: value})

    @property
    def autoregressive(self) -> bool:
        return self.spatiotemporal.startswith("ar1")

    @property
    def fields(self) -> dict[str, Spatiotemporal]:
        """How each of a predictor's fields changes from year to year."""
        if self.spatiotemporal == "off":
            return {"omega": "off"}
        return {"omega": "off", "epsilon": self.spatiotemporal}


class Calendar:
    """What each year's tows allow to be estimated. `surveyed` are the years that get a result."""

    def __init__(self, tows: pd.DataFrame, settings: Settings) -> None:
        encounter = (tows["amount"] > 0).groupby(tows["year"]).mean()
        if FAMILIES[settings.family].response == "value":
            encounter[:] = 0.5  # A value of 0 is like any other, so no year is empty or full.
        self.surveyed = encounter.index.to_numpy()
        self.fitted = self.surveyed[encounter > 0]
        self.empty = self.surveyed[encounter == 0]
        self.full = self.surveyed[encounter == 1]
        self.gaps = np.setdiff1d(np.arange(self.surveyed[0], self.surveyed[-1]), self.surveyed)
        if settings.intercepts != "fixed":
            # Intercepts that follow one another exist in every year, whatever its tows caught.
            self.fitted = self.surveyed = np.arange(
                self.surveyed[0], self.surveyed[-1] + settings.project + 1
            )
            self.empty = self.empty[:0]
            self.full = self.fitted if (encounter == 1).all() else self.full[:0]


def adapt(settings: Settings, n_years: int, source: str) -> Settings:
    """Drop what this many years with catches cannot support."""
    if n_years == 1 and settings.spatiotemporal != "off":
        account.record(source, "assumed", "no spatiotemporal field, as only one year has catches")
        return replace(settings, spatiotemporal="off")
    if n_years == 2 and settings.autoregressive:
        detail = "independent (iid) yearly fields, as two years cannot show their correlation"
        account.record(source, "assumed", detail)
        return replace(settings, spatiotemporal="iid")
    return settings


def unusual_years(settings: Settings, calendar: Calendar, source: str) -> list[str]:
    """Account for years with no survey or no empty tow, and warn of those with no catch."""
    if settings.intercepts != "fixed":
        projected = calendar.fitted[len(calendar.fitted) - settings.project :]
        unseen = [*calendar.gaps, *projected]
        if unseen:
            detail = f"{spans(unseen)}, with no survey, from the model alone"
            account.record(source, "filled", detail)
    elif len(calendar.gaps):
        account.record(source, "left out", f"{spans(calendar.gaps)}, with no survey")
    if len(calendar.full) and FAMILIES[settings.family].has_encounter:
        detail = f"a catch is certain in {spans(calendar.full)}, when every tow had one"
        account.record(source, "assumed", detail)
    if not len(calendar.empty):
        return []
    return [
        f"No tow caught anything in {spans(calendar.empty)}. The index is given as 0 there, "
        "with no intercept, standard error, centre of gravity or effective area."
    ]
