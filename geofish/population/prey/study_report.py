"""The result folder of the simulation study."""

from collections.abc import Mapping
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from geofish.figures import charts
from geofish.figures.charts import Lines
from geofish.figures.contents import Contents, Picture, Section
from geofish.figures.sheet import Drawing, Sheet, drawing
from geofish.figures.style import GREY, ORANGE
from geofish.population.prey.figures import IN_STOMACH, IN_TOW, NAMES
from geofish.population.prey.model import chance_in_stomach, chance_in_tow
from geofish.population.prey.study import CURVES, Sampling

MOST_CURVES = 200
SCORES = {"mse": "Mean squared error", "bias": "Bias", "mean_se": "Standard error"}
_OF_NLFPM = {
    "aic_change": "AIC, less the linear model's",
    "se_change_percent": "SE, % over the trawl-only model's",
    "chi": "χ",
    "beta": "β",
}


def study_contents(replicates: pd.DataFrame, sampling: Sampling, notes: list[str]) -> Contents:
    usable = replicates[replicates.groupby(["curve", "replicate"])["converged"].transform("all")]
    performance = _performance(usable)
    pictures = [
        Picture(
            "errors",
            "Error, bias and standard error of the index, over replicates.",
            _errors(usable),
        ),
        Picture(
            "curves",
            "Each replicate's estimated response, and the true one in black.",
            partial(_curves, usable),
        ),
        Picture(
            "differences",
            "The NLFPM against the other models, and its estimates with the truth in grey.",
            _differences(usable),
        ),
    ]
    count = replicates["replicate"].nunique()
    return Contents(
        title="Simulation study of the prey model",
        facts={"Replicates": f"{count:,} for each of two responses, all simulated"}
        | sampling.facts,
        warnings=notes,
        tables={"replicates": replicates, "performance": performance},
        sections=[Section("Performance", [performance, *pictures])],
        rests_on_unconverged=set(usable["curve"]) != set(CURVES),
    )


def _performance(fits: pd.DataFrame) -> pd.DataFrame:
    change = fits["aic_change"]
    fits = fits.assign(chosen_by_aic=(change < 0).astype(float).where(change.notna()))
    averages = dict.fromkeys(SCORES, "mean") | {"chi": "median", "beta": "median"}
    averages |= {"chosen_by_aic": "mean", "aic_change": "median", "se_change_percent": "median"}
    groups = fits.groupby(["curve", "response"], sort=False)
    return groups.size().to_frame("n").join(groups.agg(averages)).reset_index()


def _curves(replicates: pd.DataFrame) -> Drawing:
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
def _differences(sheet: Sheet, replicates: pd.DataFrame) -> None:
    panels = sheet.panels(len(_OF_NLFPM))
    rows = replicates.query("response == 'nonlinear'")
    truths = dict(zip(("chi", "beta"), np.transpose(list(CURVES.values())), strict=True))
    for axes, (column, title) in zip(panels, _OF_NLFPM.items(), strict=True):
        _draw_boxes(axes, title, {curve: rows[column][rows["curve"] == curve] for curve in CURVES})
        axes.hlines(truths.get(column, [0, 0]), [0.6, 1.6], [1.4, 2.4], GREY, "dashed", lw=1)


@drawing
def _errors(sheet: Sheet, replicates: pd.DataFrame) -> None:
    panels = sheet.panels(len(CURVES) * len(SCORES))
    for axes, (curve, column) in zip(panels, product(CURVES, SCORES), strict=True):
        own = replicates[replicates["curve"] == curve]
        values = {name: own[column][own["response"] == key] for key, name in NAMES.items()}
        _draw_boxes(axes, f"{SCORES[column]}, {curve}", values)


def _draw_boxes(axes: Axes, title: str, values: Mapping[str, pd.Series]) -> None:
    axes.boxplot(list(values.values()), showfliers=False, medianprops={"color": ORANGE})
    axes.set_xticks(range(1, len(values) + 1), list(values))
    axes.set_title(title, loc="left")
