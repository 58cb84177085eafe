"""The tables, figures and map layers of a density model's covariates."""

from dataclasses import replace
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.path import Path

from geofish.core import flags
from geofish.core.quantity import DEPARTURES, ERRORS, Quantity
from geofish.core.text import slugs
from geofish.figures import charts, maps
from geofish.figures.basemap import to_path
from geofish.figures.contents import Layer, Picture, Scale, Section
from geofish.figures.scene import Scene
from geofish.figures.sheet import Drawing, Sheet, drawing
from geofish.figures.style import BLUE, GREY
from geofish.geo.raster import Lattice
from geofish.spatial.domain import Domain
from geofish.survey.density.effects import effect_table, field_table, walk_table
from geofish.survey.density.fitted import Fitted

MOST_SQUARES, MOST_TICKS = 40_000, 400
_COEFFICIENT = Quantity(
    "estimate", "Coefficient", lower="lower", upper="upper", se="se", from_zero=False
)


def as_squares(scene: Scene, lattice: Lattice, cells: pd.DataFrame) -> gpd.GeoDataFrame:
    """Give cells as squares and not as a raster, which a GIS would show in one year only."""
    stride = int(np.ceil(np.sqrt((lattice.cell >= 0).sum() / MOST_SQUARES)))
    shown, half = lattice.cell[::stride, ::stride], stride * lattice.step / 2
    x, y = (a[shown >= 0] for a in np.meshgrid(lattice.x[::stride], lattice.y[::stride]))
    squares = shapely.box(x - half, y - half, x + half, y + half)
    return scene.features(cells.iloc[shown[shown >= 0]], squares)


def flagged_outlines(lattice: Lattice, flagged: pd.Series) -> dict[str, Path]:
    """Outline the cells that have each flag, for hatching."""
    of_pixels = np.where(lattice.cell >= 0, flagged.to_numpy()[lattice.cell], flags.SUPPORTED)
    return {f: to_path(lattice.shape_of(of_pixels == f)) for f in flags.present(of_pixels)}


class CovariateViews:
    def __init__(self, fitted: Fitted, domain: Domain, scene: Scene) -> None:
        self._model, self._lattice, self._scene = fitted.model, domain.lattice, scene
        self._effects, self._walks = effect_table(fitted), walk_table(fitted)
        self._predictors = fitted.model.family.predictor_names or (fitted.catch,)
        fields = field_table(fitted, domain)
        tables = {"effects": self._effects, "time_varying": self._walks, "spatial_varying": fields}
        self.tables = {name: table for name, table in tables.items() if len(table)}
        groups = list(fields.groupby(["term", "predictor"], sort=False)) if len(fields) else []
        names = slugs(f"{term} {k}" for (term, k), _ in groups).values()
        self._fields = {
            f"slope_{name}": rows for name, (_, rows) in zip(names, groups, strict=True)
        }

    def _acts_on(self, rows: pd.DataFrame) -> str:
        return str(self._predictors[rows["predictor"].iloc[0] - 1])

    def sections(self) -> list[Section]:
        parts = []
        if len(self._effects):
            caption = (
                "Each covariate's effect, with 95% intervals, from its median or commonest level. "
                "The others are held there. Ticks mark the tows."
            )
            if self._fields or len(self._walks):
                caption += " A coefficient that varies is at its mean."
            panels = list(self._effects.groupby(["covariate", "predictor"], sort=False))
            for page, first in enumerate(range(0, len(panels), charts.MOST_PANELS - 1)):
                shown = [rows for _, rows in panels[first : first + charts.MOST_PANELS - 1]]
                name = f"effects_{page + 1}" if page else "effects"
                parts.append(Picture(name, caption, drawing(self._effect_figure)(shown)))
        if len(self._walks):
            caption = "Each coefficient that walks through time, with 95% intervals."
            parts.append(Picture("time_varying", caption, self._walk_figure))
        for name, rows in self._fields.items():
            caption = (
                f"The change in {self._acts_on(rows)} when {rows['term'].iloc[0]} goes up by 1, "
                "with other terms held still, and its standard error."
            )
            if np.array_equal(rows["estimate"], rows["departure"]):
                caption += " It is the departure from whatever change the whole area shares."
            parts.append(Picture(name, caption, partial(self._field_map, rows)))
        return [Section("Covariates", parts)] if parts else []

    def _effect_figure(self, sheet: Sheet, groups: list[pd.DataFrame]) -> None:
        panels = sheet.panels(len(groups))
        for axes, rows in zip(panels, groups, strict=True):
            name = rows["covariate"].iloc[0]
            if rows["value"].isna().all():
                reach = rows["upper"] - rows["effect"]
                axes.errorbar(range(len(rows)), rows["effect"], reach, fmt="o", c=BLUE, ms=3)
                axes.set_xticks(range(len(rows)), rows["level"].str.removesuffix(".0"))
                axes.margins(x=0.2)
            else:
                band = (rows["value"], rows["lower"], rows["upper"])
                axes.fill_between(*band, color=BLUE, alpha=0.18, lw=0)
                axes.plot(rows["value"], rows["effect"], c=BLUE)
                x = self._model.covariates.loc[self._model.used, name]
                ticks = np.quantile(x, np.linspace(0, 1, MOST_TICKS), method="nearest")
                axes.vlines(ticks, 0, 0.03, GREY, lw=0.3, transform=axes.get_xaxis_transform())
            axes.axhline(0, c=GREY, lw=0.5)
            axes.set_title(f"{name}, on {self._acts_on(rows)}", loc="left")
            axes.set_ylabel("Effect")

    def _walk_figure(self) -> Drawing:
        walks = self._walks
        acts_on = [self._predictors[k - 1] for k in walks["predictor"]]
        titled = walks.assign(title=walks["term"] + ", on " + acts_on)
        return charts.series(titled, _COEFFICIENT, by="title")

    def _scales(self, rows: pd.DataFrame) -> tuple[Scale, Scale]:
        term, unit = rows["term"].iloc[0], self._acts_on(rows)
        slope = replace(_COEFFICIENT, label=f"Slope on {term}", unit=unit, palette=DEPARTURES)
        error = Quantity("se", f"Standard error of slope on {term}", unit, ERRORS)
        return Scale.of(slope, rows["estimate"], trim=0.002), Scale.of(error, rows["se"], trim=0.01)

    def _field_map(self, rows: pd.DataFrame) -> Drawing:
        lattice, (slope, error) = self._lattice, self._scales(rows)
        flagged = flagged_outlines(lattice, rows["flag"])
        layers = [
            (slope.title, rows["estimate"].to_numpy(), slope),
            ("Uncertainty", rows["se"].to_numpy(), error.titled("Standard error")),
        ]
        return maps.cell_maps(self._scene.basemap, lattice, layers, None, flagged)

    def layers(self) -> list[Layer]:
        layers = []
        for name, rows in self._fields.items():
            features = as_squares(self._scene, self._lattice, rows)
            slope, error = self._scales(rows)
            layers += [
                Layer(name, slope.label, "cells", features, "estimate", slope, False),
                Layer(f"{name}_se", error.label, "cells", features, "se", error, False),
            ]
        return layers
