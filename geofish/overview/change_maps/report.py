"""The result folder of maps of change."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
import xarray as xr

from geofish.core import flags
from geofish.core.arrays import Flags, Floats
from geofish.core.quantity import DEPARTURES, ERRORS, Quantity
from geofish.core.text import spans
from geofish.figures import maps
from geofish.figures.cells import CellMaps
from geofish.figures.contents import Contents, Picture, Raster, Scale, Section, report_table
from geofish.figures.sheet import Drawing
from geofish.figures.style import number
from geofish.geo.regions import WHOLE
from geofish.overview.change_maps.cells import MappedCells, ratio_scale
from geofish.overview.change_maps.model import Change, Years

CLEAR = "Dots mark where the 95% interval of the change leaves out no change."
_RISE = Quantity("rise_km2", "Clear rise", "km²")
_FALL = Quantity("fall_km2", "Clear fall", "km²")


@dataclass(frozen=True, eq=False)
class ChangeViews:
    """`periods` are the baseline and the chosen years, or those years alone with no `change`."""

    cells: CellMaps
    yearly: MappedCells
    areas: Floats
    periods: Sequence[Years]
    change: Change | None
    reference: Years

    @property
    def means(self) -> dict[str, Years]:
        """The years of each map of a mean, the chosen ones first."""
        return dict(zip(("mean", "baseline_mean"), self.periods[::-1], strict=False))

    def _departures(self, label: str, values: Floats) -> Scale:
        quantity = Quantity("difference", label, self.cells.scale.quantity.unit, DEPARTURES)
        return Scale.of(quantity, values, trim=0.02 if self.yearly.is_amount else 0.002)

    @cached_property
    def surfaces(self) -> dict[str, tuple[Floats, Scale]]:
        """Give each map that has no years, with the one that answers the question first."""
        scale, change = self.cells.scale, self.change
        means = {
            name: (self.yearly.mean(p), scale.titled(f"{scale.title}, {spans(p)}"))
            for name, p in self.means.items()
        }
        if change is None:
            return means
        before, after = map(spans, self.periods)
        gaps = change.difference
        found = {"difference": (gaps, self._departures(f"{after} minus {before}", gaps))}
        error = Quantity("se", "Standard error of the difference", scale.quantity.unit, ERRORS)
        if self.yearly.is_amount:
            found = {"ratio": (change.ratio, ratio_scale(f"{after} over {before}")), **found}
            error = Quantity("se_log", "Standard error of the log ratio", palette=ERRORS)
        return found | means | {error.name: (change.se, Scale.of(error, change.se, trim=0.01))}

    @cached_property
    def anomalies(self) -> CellMaps:
        values, usual = self.cells.values, self.yearly.mean(self.reference)
        words = f"the mean of {spans(self.reference)}"
        if self.yearly.is_amount:
            anomalies = values / np.where(usual > 0, usual, np.nan)
            scale = ratio_scale(f"Ratio to {words}")
        else:
            anomalies = values - usual
            scale = self._departures(f"Anomaly from {words}", anomalies.to_numpy())
        return replace(self.cells, values=anomalies, scale=scale)

    @cached_property
    def unsupported(self) -> Flags:
        return self.yearly.unsupported(*self.periods)

    def by_region(self) -> pd.DataFrame:
        """Give each region's means, weighted by area, and the areas of clear change."""
        regions, lattice = self.yearly.scene.regions, self.yearly.lattice
        weights = {WHOLE: self.areas}
        if regions is not None:
            labels = regions.label(*lattice.projection.to_degrees(self.yearly.centres))
            weights |= {n: self.areas * (labels == n) for n in regions.names if n in labels}
        areas = pd.DataFrame(weights).T
        table = areas.sum(axis=1).to_frame("area_km2")
        for name in reversed(self.means):
            table[name] = areas @ self.surfaces[name][0] / table["area_km2"]
        if self.change is not None:
            table["difference"] = table["mean"] - table["baseline_mean"]
            if self.yearly.is_amount:
                table["ratio"] = table["mean"] / table["baseline_mean"].replace(0, np.nan)
            table[_RISE.name] = areas @ (self.change.clear > 0)
            table[_FALL.name] = areas @ (self.change.clear < 0)
        beyond = areas @ self.unsupported / table["area_km2"] > flags.LARGE_SHARE
        table["flag"] = flags.where(beyond, flags.EXTRAPOLATED)
        return table.rename_axis("region").reset_index()

    def dataset(self) -> xr.Dataset:
        """Give the maps of periods, and the anomalies by year."""
        cells = {name: values for name, (values, _) in self.surfaces.items()}
        cells["flag"] = self.unsupported * flags.code(flags.EXTRAPOLATED)
        if self.change is not None:
            cells["clear"] = self.change.clear
        found = self.yearly.rasters(cells)
        yearly = self.yearly.lattice.dataset(xr.Dataset({"anomaly": self.anomalies.values}))
        found["anomaly"] = yearly["anomaly"]
        scales = {name: scale for name, (_, scale) in self.surfaces.items()}
        for name, scale in (scales | {"anomaly": self.anomalies.scale}).items():
            found[name].attrs["long_name"] = scale.label
        return found

    def draw(self, name: str) -> Drawing:
        (values, scale), yearly = self.surfaces[name], self.yearly
        periods, clear = self.periods, np.zeros(len(values), bool)
        if name in self.means:
            periods = [self.means[name]]
        elif self.change is not None:
            clear = self.change.clear != 0
        marks = yearly.path(clear), yearly.hatching(*periods)
        return maps.change_map(yearly.scene.basemap, yearly.lattice, values, scale, *marks)


def change_contents(views: ChangeViews, title: str, method: str) -> Contents:
    table, dataset, anomalies = views.by_region(), views.dataset(), views.anomalies
    scales = {name: scale for name, (_, scale) in views.surfaces.items()}
    shown, scene = next(iter(scales)), views.cells.scene

    def pictures(*names: str, note: str = "") -> list[Picture]:
        return [
            Picture(name, f"{scales[name].title}. {note}".strip(), partial(views.draw, name))
            for name in names
            if name in scales
        ]

    unit = views.cells.scale.quantity.unit
    columns = [Quantity("area_km2", "Area", "km²")]
    for name, years in views.means.items():
        columns.insert(1, Quantity(name, f"Mean of {spans(years)}", unit))
    means = pictures("baseline_mean", "mean")
    if views.change is None:
        sections = [Section("Mean", [*means, report_table(table, "region", *columns)])]
    else:
        changes = pictures("ratio", "difference", note=CLEAR)
        listing = report_table(table, "region", *columns, _RISE, _FALL)
        sections = [
            Section("Change", [_answer(views, table.iloc[0]), changes[0], listing, *changes[1:]]),
            Section("The two periods", means),
        ]
    by_year = Picture("anomalies", f"{anomalies.scale.title}.", partial(anomalies.draw, None))
    facts = dict(zip(("Years", "Baseline"), map(spans, views.periods[::-1]), strict=False))
    return Contents(
        analysis="change-maps",
        title=f"{title}: {' against '.join(facts.values())}",
        method=method,
        facts=facts | {"Anomalies are from": spans(views.reference)},
        warnings=[],
        tables={"change": table},
        sections=[*sections, Section("Anomalies", [by_year])],
        frame=scene.frame,
        layers=[*views.yearly.marks(views.change, views.unsupported), *scene.outlines()],
        rasters=[
            Raster(name, dataset[name], scale, visible=name == shown)
            for name, scale in (scales | {"anomaly": anomalies.scale}).items()
        ],
        datasets={"change": dataset},
        extra={"periods": [list(years) for years in views.periods]},
    )


def _answer(views: ChangeViews, whole: pd.Series) -> str:
    before, after = map(spans, views.periods)
    unit = views.cells.scale.quantity.unit
    then, now = (f"{number(whole[name])} {unit}".strip() for name in ("baseline_mean", "mean"))
    rose, fell = (whole[each.name] / whole["area_km2"] for each in (_RISE, _FALL))
    return (
        f"The mean over the area went from {then} in {before} to {now} in {after}. It clearly rose "
        f"in {rose:.0%} of the area, and clearly fell in {fell:.0%}. With no change anywhere, "
        "about 5% of the area could seem clear by chance."
    )
