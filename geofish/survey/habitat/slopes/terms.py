"""The terms that habitat selection adds to a density model, checked against its tows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geofish.core import account
from geofish.core.arrays import Floats
from geofish.core.column_names import spellings
from geofish.core.errors import InputError
from geofish.core.text import counted, listed, spans
from geofish.spatial.domain import Domain
from geofish.survey.density.cells import Cells, cell_sites, is_yearly
from geofish.survey.density.designs import formulas_of
from geofish.survey.density.model import DensityModel

FEWEST_YEARS = 8


@dataclass(frozen=True)
class HabitatTerms:
    """`base` is the user's model. `periods` has each period's name, and its fitted years."""

    base: DensityModel
    temperature: str | None
    periods: dict[str, list[int]]

    def _unused(self, name: str) -> str:
        return self._unused(name + "_") if name in self.base.covariates else name

    @property
    def stock(self) -> str:
        """The covariate that holds the log of stock size."""
        return self._unused("log_stock_size")

    @property
    def basin(self) -> str:
        """The covariate that holds its product with the log of usual density."""
        return self._unused("stock_by_usual_density")

    @property
    def normal(self) -> str:
        """The covariate that holds each place's usual temperature."""
        return self._unused("usual_temperature")

    def _normals(self, points: Floats) -> Floats:
        """Average the temperatures of the nearest tows, as many as there are years."""
        base = self.base
        measured = base.covariates[self.temperature].to_numpy()[base.used]
        nearest = KDTree(base.points[base.used]).query(points, len(base.years))[1]
        return measured[nearest].mean(axis=1)

    def cells(self, model: DensityModel, domain: Domain) -> Cells:
        """Give the cells as sites of one of these models."""
        grid, table, rows = domain.grid, domain.grid.table, domain.grid.rows
        if self.temperature and table is not None and rows is not None:
            normals, known = np.full(len(table), np.nan), model.covariates[self.normal]
            normals[rows] = self._normals(domain.points).clip(known.min(), known.max())[:, None]
            frame = table.frame.assign(**{self.normal: normals})
            grid = replace(grid, table=replace(table, frame=frame))
        with account.paused():  # The added covariates are no input of the user's.
            return cell_sites(model, grid)

    def in_period(self, years: pd.Series) -> dict[str, pd.Series]:
        """Give a covariate of 0 or 1 for each period but the first."""
        return {
            self._unused(f"in_{own[0]}_{own[-1]}"): years.isin(own) * 1.0
            for own in list(self.periods.values())[1:]
        }

    def model(
        self, stock: pd.Series | None, usual: Floats | None = None, local_temperature: bool = True
    ) -> DensityModel:
        """Build the model with any field of slopes on `stock`, which is by year.

        Given each tow's `usual` density, it has the basin term too.
        """
        base, years = self.base, self.base.tows["year"]
        columns, varying = self.in_period(years), []
        name = str(self.temperature)
        name = name if name.isidentifier() else f"`{name}`"
        fixed = [f"I(center({name}) * {period})" for period in columns]
        if self.temperature:
            columns[self.normal] = pd.Series(self._normals(base.points), years.index)
            # Lasting pattern that is too fine for the mesh goes with usual temperature by chance,
            # and its tows are not independent. With this term it cannot reach the slope (Mundlak).
            fixed.append(self.normal)
        if self.temperature and local_temperature:
            # On temperature itself, the field could stand in for lasting pattern that is too fine
            # for the mesh, and the test would take that for a slope.
            varying.append(f"I({name} - {self.normal})")
        if stock is not None:
            # A year with no catch has no stock size, and is in no likelihood.
            columns[self.stock] = years.map(stock).fillna(0.0)
            varying.append(self.stock)
        if usual is not None:
            columns[self.basin] = columns[self.stock] * usual
            fixed.append(self.basin)
        own = base.settings
        settings = replace(
            own,
            formula=self._with("formula", fixed),
            formula_2=None if own.formula_2 is None else self._with("formula_2", fixed),
            spatial_varying=self._with("spatial_varying", varying),
        )
        return DensityModel(base.tows, base.covariates.assign(**columns), base.mesh, settings)

    def _with(self, setting: str, more: Sequence[str]) -> str | None:
        text = (getattr(self.base.settings, setting) or "").strip().removeprefix("~")
        return " + ".join(filter(None, [text, *more])) or None


def habitat_terms(
    model: DensityModel, temperature: str | None, periods: Sequence[tuple[int, int]] | None
) -> HabitatTerms:
    if model.family.link not in ("log", "poisson"):
        raise InputError(
            f"Under --family={model.settings.family}, a year's intercept does not change density "
            "in the same proportion everywhere, so there is nothing to test the slopes against. "
            "Fit the density with --family=tweedie, poisson-link-gamma or negative-binomial."
        )
    base = _as_needed(model)
    if len(base.years) < FEWEST_YEARS:
        raise InputError(
            f"The fit has catches in {counted(len(base.years), 'year')}. Slopes on stock size "
            f"need at least {FEWEST_YEARS}. Fit the density to more years."
        )
    if temperature is None:
        if periods is not None:
            raise InputError("--periods is for the effect of temperature. Give --temperature too.")
        return HabitatTerms(base, None, {})
    return HabitatTerms(base, _covariate(base, temperature), _periods(base, periods))


def _as_needed(model: DensityModel) -> DensityModel:
    """Change the settings under which the tests would not hold."""
    own = model.settings
    settings = replace(own, reml=True, intercepts="fixed", project=0)
    if own.spatiotemporal in ("off", "iid"):
        settings = replace(settings, spatiotemporal="ar1")
        detail = (
            f"spatiotemporal {own.spatiotemporal} becomes ar1, or any lasting shift would pass "
            "for habitat selection"
        )
        account.record("The fit", "assumed", detail)
    if own.intercepts != "fixed":
        detail = "each year has an intercept of its own, and years with no survey are not estimated"
        account.record("The fit", "assumed", detail)
    base = model.with_settings(settings)
    if not base.used.all():
        detail = f"tows of {spans(base.calendar.empty)}, with no catch and so no stock size"
        account.record("The fit", "not used", detail, (~base.used).sum())
    return base


def _covariate(model: DensityModel, asked: str) -> str:
    formulas = formulas_of(model.settings, list(model.covariates))
    numeric = [
        name
        for name in formulas["formula"].columns
        if name not in (*model.designs.factors, *formulas["formula"].levelled)
    ]
    found = [name for name in numeric if spellings(name)[0] == spellings(asked)[0]]
    if not found:
        has = f"It has {listed(numeric, quoted=True)}. " if numeric else ""
        raise InputError(
            f'--temperature: "{asked}" is not a numeric covariate in the formula of the fit. {has}'
            "Fit the density with it in --formula, and its map in --kriged or --grid."
        )
    name = found[0]
    if name not in formulas.get("formula_2", formulas["formula"]).columns:
        raise InputError(f'--temperature: fit the density with "{name}" in --formula-2 as well.')
    for setting in ("spatial_varying", "time_varying"):
        if setting in formulas and name in formulas[setting].columns:
            raise InputError(
                f'--temperature: the slope on "{name}" already varies in this fit. Fit the density '
                f"without it in {formulas[setting].option}, so that the variation can be tested."
            )
    if is_yearly(model, name):
        raise InputError(
            f'--temperature: "{name}" is the same for all the tows of a year. Give the temperature '
            "at each tow."
        )
    return name


def _periods(
    model: DensityModel, periods: Sequence[tuple[int, int]] | None
) -> dict[str, list[int]]:
    if periods is None:
        return {}
    years, periods = model.years, sorted(periods)
    within = np.array([(first <= years) & (years <= last) for first, last in periods])
    times = within.sum(axis=0)
    for holds, fault in (
        ((times == 0).any(), f"{spans(years[times == 0])} is in no period"),
        ((times > 1).any(), f"{spans(years[times > 1])} is in two"),
        (not within.any(axis=1).all(), "a period has no year with catches"),
        (len(periods) < 2, "there is only one period"),
    ):
        if holds:
            raise InputError(
                f"--periods: {fault}. Split {spans(years)} into two or more, with each year in one."
            )
    return {
        spans(range(first, last + 1)): years[own].tolist()
        for (first, last), own in zip(periods, within, strict=True)
    }
