"""The result folder of length-based mortality."""

from dataclasses import replace
from functools import partial

import pandas as pd

from geofish.core import flags
from geofish.core.messages import Message, Rank
from geofish.core.quantity import MORTALITIES, Quantity, Series
from geofish.core.text import listed, slugs, spans, where_and_when
from geofish.figures import charts
from geofish.figures.charts import Lines
from geofish.figures.contents import Contents, Layer, Picture, Section
from geofish.figures.scene import Choropleth, Scene
from geofish.figures.sheet import Drawing
from geofish.geo.regions import WHOLE
from geofish.population.lengths.model import NO_FISH, OVERLAP, Mortality
from geofish.population.lengths.reading import Lengths

Z = Quantity("z", "Z", "per year", MORTALITIES, "lower", "upper", high="bad")
MEAN_LENGTH = Quantity("mean_length", "Mean length", high="good")
_YEARLY = (
    "Z, with 95% intervals where tows are known. The orange line is its mean over that "
    "year and the next two."
)
_SENSITIVITY = (
    "Z for other values of Lc. A trend with Lc suggests that selectivity, or mortality, changes "
    "with length."
)
_PERIODS = "The mean of the yearly values of Z in each period, for each value of Lc."


def length_contents(
    lengths: Lengths, found: Mortality, periods: pd.DataFrame, subject: str, name: str
) -> Contents:
    growth, mortality, sensitivity = found.growth, found.yearly, found.sensitivity
    scene = Scene.of_regions(lengths.regions) if lengths.regions else None
    surveys = slugs(mortality["survey"].unique())
    layers: list[Layer] = []
    sections, series = [], []
    for survey, slug in surveys.items():
        rows = mortality[mortality["survey"] == survey]
        of = f", {survey}" if len(surveys) > 1 else ""
        pictures = [Picture(f"mortality_{slug}", _YEARLY, partial(_yearly, rows))]
        if scene:
            title = f"Total mortality Z{of}"
            mapped = replace(Z, label=title)
            choropleth = Choropleth.of(scene, f"regions_{slug}", title, rows, mapped, trim=0.02)
            pictures += choropleth.pictures()
            layers += choropleth.layers(not layers)
        by_lc = partial(_by_lc, sensitivity[sensitivity["survey"] == survey])
        pictures.append(Picture(f"sensitivity_{slug}", _SENSITIVITY, by_lc))
        means = _period_table(periods[periods["survey"] == survey])
        sections.append(Section(f"Total mortality{of}", [*pictures, _PERIODS, means]))
        own = partial(Series, "mortality", where={"survey": survey}, subject=subject)
        named = (name or subject.replace("_", " ")) + of
        series += [
            own(Z, title=f"Total mortality Z, {named}", indicator="z"),
            own(MEAN_LENGTH, title=f"Mean length, {named}", indicator="mean_length", drawn=False),
        ]
    widths = [f"{width:g}" for width in sorted(set(lengths.frame["class_width"]) - {0})]
    return Contents(
        title=f"Mortality of {name} from mean length" if name else "Mortality from mean length",
        facts={
            "Growth": f"L∞ {growth.linf:g}, K {growth.k:g}, Lc {growth.lc:g}",
            "Length classes": f"{listed(widths)} wide" if widths else "none",
            "Tows weighted by": listed(lengths.weighted_by) or "nothing",
            "Years": spans(set(mortality["year"])),
        },
        warnings=[*lengths.warnings, *_warnings(lengths, mortality, found.gaps)],
        tables={"mortality": mortality, "sensitivity": sensitivity, "periods": periods},
        sections=sections,
        frame=scene.frame if scene else None,
        layers=[*(scene.outlines() if scene else []), *layers],
        series=series,
        method="mortality from mean length",
    )


def _warnings(lengths: Lengths, mortality: pd.DataFrame, gaps: pd.DataFrame) -> list[str]:
    notes = []
    for survey, rows in gaps[gaps["region"] == WHOLE].groupby("survey"):
        of = f" of {survey}" if mortality["survey"].nunique() > 1 else ""
        where = where_and_when(rows.assign(region=rows["part"]))
        if lengths.fished is not None:
            where = f"some strata in {spans(set(rows['year']))}"
        notes.append(
            f"There are no lengths{of} from {where}. Over {flags.LARGE_SHARE:.0%} of the fish "
            "usually come from there, so the whole area's Z is flagged extrapolated in those years."
        )
    for reason, rows in mortality[mortality["reason"] != ""].groupby("reason"):
        blank = f"No estimate ({reason}): {where_and_when(rows)}."
        if reason in (NO_FISH, OVERLAP):
            notes.append(Message(blank, Rank.MINOR))
        else:
            notes.append(f"{blank} Check --lc, --linf and the lengths.")
    return notes


def _yearly(table: pd.DataFrame) -> Drawing:
    forward = table[["region", "year"]].assign(
        z=table["z_forward_mean"], flag=table["forward_mean_flag"], line="Three-year forward mean"
    )
    both = pd.concat([table.assign(line="Yearly"), forward], ignore_index=True)
    return charts.overlay(both, Z, lines=Lines("line"), by="region")


def _by_lc(table: pd.DataFrame) -> Drawing:
    whole = table[table["region"] == WHOLE]
    whole = whole.assign(line=whole["lc"].map("Lc = {:g}".format))
    return charts.overlay(whole, Z, lines=Lines("line"), by="region")


def _period_table(periods: pd.DataFrame) -> pd.DataFrame:
    """Lay the means out as the paper does, with a column for each region."""
    notes = (" (" + periods["flag"].map(flags.WORDING).astype("string") + ")").fillna("")
    shown = (periods["z"].map("{:.2f}".format) + notes).where(periods["z"].notna(), "")
    keys = {"Period": periods["period"], "Lc": periods["lc"].map("{:g}".format)}
    cells = pd.DataFrame(
        keys | {"region": periods["region"].replace(WHOLE, "Whole area"), "z": shown}
    )
    wide = cells.pivot(index=list(keys), columns="region", values="z")
    order = pd.MultiIndex.from_frame(cells[list(keys)].drop_duplicates())
    return (
        wide.loc[order, cells["region"].unique()].fillna("").rename_axis(columns=None).reset_index()
    )
