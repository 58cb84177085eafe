"""The figures of the prey model and of its simulation study."""

from collections.abc import Mapping
from itertools import cycle, product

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
from geofish.figures.style import COLOURS, GREY, INK, ORANGE
from geofish.geo.projection import DEGREES
from geofish.population.prey.fitting import PreyFit
from geofish.population.prey.model import TRAWL, chance_in_stomach, chance_in_tow
from geofish.population.prey.simulate import CURVES

INDEX = Quantity("index", "Prey index", "", PREY, "lower", "upper", "se", high="good")
IN_TOW = Quantity("chance_in_tow", "Chance of prey in a tow")
IN_STOMACH = Quantity("chance_in_stomach", "Chance in a stomach", lower="lower", upper="upper")
NAMES = {"nonlinear": "NLFPM", "linear": "Linear", "none": "Trawl only"}
SCORES = {"mse": "Mean squared error", "bias": "Bias", "mean_se": "Standard error"}
GROUPS, MOST_CURVES = 12, 200
_OF_NLFPM = {
    "aic_change": "AIC, less the linear model's",
    "se_change_percent": "SE, % over the trawl-only model's",
    "chi": "χ",
    "beta": "β",
}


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


def study_curves(replicates: pd.DataFrame) -> Drawing:
    fits = replicates.query("response == 'nonlinear'").groupby("curve").head(MOST_CURVES)
    rows = list(fits[["curve", "replicate", "chi", "beta"]].itertuples(index=False))
    rows += [(curve, "Truth", chi, beta) for curve, (chi, beta) in CURVES.items()]
    index = np.linspace(0.01, 3, 100)
    grid = pd.DataFrame({IN_TOW.name: chance_in_tow(index)})
    table = pd.concat(
        grid.assign(curve=curve, line=line, chance_in_stomach=chance_in_stomach(index, chi, beta))
        for curve, line, chi, beta in rows
    ).reset_index(drop=True)
    return charts.overlay(
        table, IN_STOMACH, lines=Lines("line", "Truth"), by="curve", across=IN_TOW
    )


@drawing
def study_differences(sheet: Sheet, replicates: pd.DataFrame) -> None:
    panels = sheet.panels(len(_OF_NLFPM))
    rows = replicates.query("response == 'nonlinear'")
    truths = dict(zip(("chi", "beta"), np.transpose(list(CURVES.values())), strict=True))
    for axes, (column, title) in zip(panels, _OF_NLFPM.items(), strict=True):
        _draw_boxes(axes, title, {curve: rows[column][rows["curve"] == curve] for curve in CURVES})
        axes.hlines(truths.get(column, [0, 0]), [0.6, 1.6], [1.4, 2.4], GREY, "dashed", lw=1)


@drawing
def study_errors(sheet: Sheet, replicates: pd.DataFrame) -> None:
    panels = sheet.panels(len(CURVES) * len(SCORES))
    for axes, (curve, column) in zip(panels, product(CURVES, SCORES), strict=True):
        own = replicates[replicates["curve"] == curve]
        values = {name: own[column][own["response"] == key] for key, name in NAMES.items()}
        _draw_boxes(axes, f"{SCORES[column]}, {curve}", values)


def _draw_boxes(axes: Axes, title: str, values: Mapping[str, pd.Series]) -> None:
    axes.boxplot(list(values.values()), showfliers=False, medianprops={"color": ORANGE})
    axes.set_xticks(range(1, len(values) + 1), list(values))
    axes.set_title(title, loc="left")
