"""The figures of the prey model."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from geofish.core import flags
from geofish.core.quantity import PREY, Quantity
from geofish.figures import charts, maps
from geofish.figures.basemap import to_path
from geofish.figures.charts import Lines
from geofish.figures.contents import Scale
from geofish.figures.scene import Scene
from geofish.figures.sheet import Drawing, Sheet, drawing
from geofish.figures.style import COLOURS, INK
from geofish.geo.projection import DEGREES
from geofish.population.prey.fitting import PreyFit
from geofish.population.prey.model import TRAWL

INDEX = Quantity("index", "Prey index", "", PREY, "lower", "upper", "se", high="good")
IN_TOW = Quantity("chance_in_tow", "Chance of prey in a tow")
IN_STOMACH = Quantity("chance_in_stomach", "Chance in a stomach", lower="lower", upper="upper")
NAMES = {"nonlinear": "NLFPM", "linear": "Linear", "none": "Trawl only"}
GROUPS = 12


def indices(fits: Mapping[str, PreyFit]) -> Drawing:
    """Draw the regions of the first fit, with the others' indices beside it."""
    table = pd.concat(
        flags.with_verdict(fit.index, fit.estimates.converged).assign(fit=name)
        for name, fit in fits.items()
    ).reset_index(drop=True)
    table = table[table["region"].isin(next(iter(fits.values())).index["region"])]
    return charts.overlay(table, INDEX, lines=Lines("fit"), by="region")


def curves(fits: Mapping[str, PreyFit]) -> Drawing:
    """Take every fifth chance, which leaves room for the marks of those that are flagged."""
    table = pd.concat(
        fit.curves.assign(fit=name if fit.estimates.converged else f"{name} (NOT CONVERGED)")
        for name, fit in fits.items()
    ).reset_index(drop=True)
    table = table[np.round(100 * table[IN_TOW.name]) % 5 == 0]
    return charts.overlay(table, IN_STOMACH, lines=Lines("fit"), by="predator", across=IN_TOW)


def by_length(table: pd.DataFrame) -> Drawing:
    share = Quantity("share", "Share of stomachs with prey")
    length = Quantity("length", "Predator length, at the start of its class")
    lines = Lines("source", points=set(table["source"]))
    return charts.overlay(table, share, lines=lines, across=length)


def habitat(cells: pd.DataFrame, size: float) -> Drawing:
    lon, lat, half = cells["lon"].to_numpy(), cells["lat"].to_numpy(), size / 2
    scene = Scene.of_positions(lon, lat)
    boxes = shapely.box(lon - half, lat - half, lon + half, lat + half)
    paths = dict(enumerate(map(to_path, scene.projection.shapes_to_km(boxes, DEGREES))))
    scale = Scale(Quantity("share", "Prey in tows", "share of tows", PREY), 0, 1)
    return maps.shape_map(scene.basemap, paths, cells["share"], scale, "Where tows caught prey")


@drawing
def response(sheet: Sheet, fit: PreyFit) -> None:
    """Draw the samples, each point as large as its number, over the fitted response."""
    samples = _grouped(fit)
    colours = dict(zip(sorted(set(samples["source"])), cycle(COLOURS)))
    keys = [Line2D([], [], c=c, ls="", marker="o", ms=4, label=name) for name, c in colours.items()]
    predators = samples.groupby("predator")
    panels = sheet.panels(len(predators), across=IN_TOW.label, keys=keys)
    for axes, (predator, rows) in zip(panels, predators, strict=True):
        share = rows["n_present"] / rows["n_samples"]
        size = 4 + 25 * rows["n_samples"] / rows["n_samples"].max()
        axes.scatter(rows[IN_TOW.name], share, size, rows["source"].map(colours), alpha=0.7, lw=0)
        if predator != TRAWL and len(fit.curves):
            _draw_curve(axes, fit.curves[fit.curves["predator"] == predator])
        else:
            axes.plot([0, 1], [0, 1], c=INK, lw=1)
        axes.set(xlim=(0, 0.99), ylim=(0, 1), ylabel="Share with prey")
        axes.set_title(str(predator or "Tows"), loc="left")


def _grouped(fit: PreyFit) -> pd.DataFrame:
    """Add up samples by region and year or, on a map, by their fitted chance."""
    rows, keys = fit.samples, ["predator", "source", "region", "year"]
    if fit.prediction is not None:
        ranks = rows.groupby("source")["chance_in_tow"].rank(pct=True)
        rows, keys = rows.assign(group=np.ceil(GROUPS * ranks)), ["predator", "source", "group"]
    rows = rows.assign(chance_in_tow=rows["chance_in_tow"] * rows["n_samples"])
    sums = rows.groupby(keys)[["chance_in_tow", "n_present", "n_samples"]].sum().reset_index()
    return sums.assign(chance_in_tow=sums["chance_in_tow"] / sums["n_samples"])


def _draw_curve(axes: Axes, curve: pd.DataFrame) -> None:
    across, up = curve[IN_TOW.name], curve[IN_STOMACH.name]
    axes.fill_between(across, *IN_STOMACH.interval(curve), color=INK, alpha=0.15, lw=0)
    axes.plot(across, up, "--", c=INK, lw=0.7)
    axes.plot(across, up.where(curve["flag"] == flags.SUPPORTED), c=INK, lw=1.2)
