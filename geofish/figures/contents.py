"""What a result folder holds, described once for the writers, the report and the QGIS plugin."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol, Self, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from PIL.Image import Image

from geofish.core import flags
from geofish.core.account import Account
from geofish.core.errors import Speller
from geofish.core.messages import ranked
from geofish.core.quantity import DEPARTURES, Quantity, Series
from geofish.figures.palettes import STATUS, Status
from geofish.figures.sheet import Drawing
from geofish.geo.projection import Bounds, Projection

if TYPE_CHECKING:
    import xarray as xr

    from geofish.laplace import Checks, Estimates


@dataclass(frozen=True)
class Scale:
    """One colour scale, used for every year so that years can be compared."""

    quantity: Quantity
    low: float
    high: float

    @classmethod
    def of(cls, quantity: Quantity, values: ArrayLike, trim: float = 0.0) -> Self:
        """Span the values but for a `trim` share at each end, and a log scale at most 1000-fold."""
        if quantity.palette in STATUS:
            return cls(quantity, 0.0, 2.0)
        sample = np.ravel(values)
        sample = sample[:: 1 + sample.size // 1_000_000].astype(float)
        sample = sample[np.isfinite(sample)]
        if quantity.log:
            sample = sample[sample > 0]
        low, high = np.quantile(sample, [trim, 1 - trim]) if sample.size else (1.0, 1.0)
        if quantity.log:
            low = min(max(low, high / 1000), high / 2)
        elif quantity.palette == DEPARTURES:
            high = max(abs(low), abs(high)) or 1.0
            low = -high
        elif high <= low:
            low, high = low - 0.5, high + 0.5
        return cls(quantity, float(low), float(high))

    def titled(self, title: str) -> Self:
        return replace(self, quantity=replace(self.quantity, label=title))

    @property
    def title(self) -> str:
        return self.quantity.label

    @property
    def status(self) -> Status | None:
        return STATUS.get(self.quantity.palette)

    @property
    def label(self) -> str:
        return self.quantity.heading


@dataclass(frozen=True)
class Layer:
    """A layer of results.gpkg. One with a `year` column steps through time in QGIS."""

    name: str
    title: str
    role: Literal[
        "regions", "outlines", "cells", "points", "catches", "track", "land", "years", "flags",
        "clear",
    ]  # fmt: skip
    features: gpd.GeoDataFrame
    column: str | None = None
    scale: Scale | None = None
    visible: bool = True
    nafo: bool = False
    """Whether its outlines are those of NAFO's divisions, and not polygons of the user's."""

    @property
    def years(self) -> list[int]:
        stepped = "year" in self.features and self.role != "track"
        return sorted(set(self.features["year"])) if stepped else []

    @property
    def flags(self) -> list[str]:
        return flags.present(self.features["flag"]) if flags.is_flagged(self.features) else []


@dataclass(frozen=True)
class Raster:
    """A GeoTIFF with a band for each year, or with one band if its values have no years."""

    name: str
    values: "xr.DataArray"
    scale: Scale
    visible: bool = True

    @property
    def years(self) -> list[int]:
        return self.values["year"].to_numpy().tolist() if "year" in self.values.dims else []


@dataclass(frozen=True)
class Picture:
    """A figure, drawn only when it is written so that one is in memory at a time."""

    name: str
    caption: str
    draw: Drawing | Callable[[], Drawing]
    """The drawing, or a function that gives it if its data take work to prepare."""

    @property
    def drawing(self) -> Drawing:
        return self.draw if isinstance(self.draw, Drawing) else self.draw()

    def image(self, converged: bool, caption: Sequence[str] = ()) -> Image:
        return self.drawing.image(converged, caption)


Part: TypeAlias = str | Picture | pd.DataFrame
"""A paragraph, picture or table of a report."""


@dataclass(frozen=True)
class Page:
    """One of many like pages that end a report, and its row in the list of them.

    `picture` and `link` are files of the result, or blank. `listing` has a number to sort by, and
    its words, under each heading of the list.
    """

    anchor: str
    title: str
    subtitle: str
    picture: str
    link: str
    notes: Sequence[str]
    listing: Mapping[str, tuple[float, str]]


@dataclass(frozen=True)
class Section:
    """A part of the report: paragraphs, pictures and tables."""

    title: str
    parts: Sequence[Part]


def report_table(table: pd.DataFrame, *columns: str | Quantity) -> pd.DataFrame:
    """Choose columns for a report: each quantity with its unit and 95% interval, then any flags.

    >>> table = pd.DataFrame({"year": [2020], "b": [5e4], "b_lower": [4e4], "b_upper": [6e4]})
    >>> report_table(table, "year", Quantity("b", "Biomass", "kg").with_interval())
       year  Biomass (t)  Lower 95%  Upper 95%
    0  2020         50.0       40.0       60.0
    """
    shown = []
    for column in columns:
        if isinstance(column, str):
            shown.append(table[column])
            continue
        size, unit = column.shown_unit(table[column.name].abs().max())
        values = table[column.name] if size == 1 else table[column.name] / size
        shown.append(values.rename(replace(column, unit=unit).heading))
        lower, upper = column.interval(table)
        if upper.notna().any():
            shown += [(lower / size).rename("Lower 95%"), (upper / size).rename("Upper 95%")]
    words = [flags.WORDING.get(flag, "") for flag in flags.flags_of(table)]
    if any(words):
        shown.append(pd.Series(words, table.index, name="Flag"))
    return pd.concat(shown, axis=1)


@dataclass(frozen=True)
class FitSummary:
    nll: float
    n_parameters: int
    aic: float
    bic: float
    max_gradient: float
    checks: "Checks"
    parameters: pd.DataFrame

    @classmethod
    def of(cls, estimates: "Estimates", checks: "Checks", parameters: pd.DataFrame) -> "FitSummary":
        e = estimates
        return cls(e.nll, e.n_parameters, e.aic, e.bic, e.max_gradient, checks, parameters)

    @classmethod
    def joined(cls, fits: Mapping[str, "FitSummary"], key: str) -> "FitSummary":
        """Add up unrelated fits, whose names go in the column `key` of the parameters."""
        from geofish.laplace import Checks  # It is slow to import, and most results have no fit.

        checks = [replace(c, name=f"{c.name} ({name})") for name in fits for c in fits[name].checks]
        parameters = [fit.parameters.assign(**{key: name}) for name, fit in fits.items()]
        return cls(
            nll=sum(fit.nll for fit in fits.values()),
            n_parameters=sum(fit.n_parameters for fit in fits.values()),
            aic=sum(fit.aic for fit in fits.values()),
            bic=sum(fit.bic for fit in fits.values()),
            max_gradient=max(fit.max_gradient for fit in fits.values()),
            checks=Checks(checks),
            parameters=pd.concat(parameters, ignore_index=True),
        )

    @classmethod
    def independent(
        cls, fits: Mapping[str, tuple["Estimates", pd.DataFrame]], key: str
    ) -> "FitSummary | None":
        """Add up fits, each with its parameter table, as one model of all their observations."""
        if not fits:
            return None
        from geofish.laplace import Checks

        each = {name: cls.of(fit, Checks(fit.checks), rows) for name, (fit, rows) in fits.items()}
        whole = cls.joined(each, key)
        count = sum(estimates.n_observations for estimates, _ in fits.values())
        return replace(whole, bic=2 * whole.nll + whole.n_parameters * np.log(count))


class Verdict(Protocol):
    @property
    def verdict(self) -> Sequence[str]: ...

    @property
    def converged(self) -> bool: ...


@dataclass(frozen=True)
class Contents:
    """All that an analysis has to show. `@analysis` gives it its name, options and account."""

    analysis: str = ""
    title: str = ""
    facts: Mapping[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    sections: Sequence[Section] = ()
    frame: tuple[Projection, Bounds] | None = None
    """The projection and the box, in kilometres, that a map of the layers should show."""
    layers: Sequence[Layer] = ()
    rasters: Sequence[Raster] = ()
    datasets: Mapping[str, "xr.Dataset"] = field(default_factory=dict)
    series: Sequence[Series] = ()
    fit: FitSummary | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    extra: Mapping[str, Any] = field(default_factory=dict)
    """Further entries of summary.json."""
    files: Mapping[str, Callable[[Path], None]] = field(default_factory=dict)
    """Further files, each with the function that writes it."""

    documents: Mapping[str, Any] = field(default_factory=dict)
    """What later analyses need, each written as NAME.json."""
    rests_on_unconverged: bool = False
    """Whether it rests on some other fit that did not converge."""
    account: Account = field(default_factory=Account)
    run: Mapping[str, Any] = field(default_factory=dict)
    """Its inputs' checksums, and the command and the call that make it again."""
    links: Mapping[str, str] = field(default_factory=dict)
    """Files of the folder that the report leads on to, by the words of the link."""
    pages: Sequence[Page] = ()
    printed: bool = False
    """Whether the report is also written as report.pdf."""
    method: str = ""
    """What a map's caption calls the model, as in "kriging". By default, the analysis's name."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", ranked(self.warnings))
        tables = {name: flags.with_verdict(t, self.converged) for name, t in self.tables.items()}
        layers = [
            replace(layer, features=flags.with_verdict(layer.features, self.converged))
            for layer in self.layers
        ]
        object.__setattr__(self, "tables", tables)
        object.__setattr__(self, "layers", layers)

    def accounting_for(self, read: Account) -> "Contents":
        """Add what has been read to the account that it already has."""
        return replace(self, account=Account.joined([self.account, read]))

    def respelled(self, spell: Speller) -> "Contents":
        """Reword all that it says, as in naming the options as its caller does."""
        entries = [
            replace(entry, source=spell(entry.source), detail=spell(entry.detail))
            for entry in self.account.entries
        ]
        return replace(
            self,
            facts={name: spell(str(fact)) for name, fact in self.facts.items()},
            warnings=list(map(spell, self.warnings)),
            pages=[replace(page, notes=list(map(spell, page.notes))) for page in self.pages],
            account=replace(self.account, entries=entries),
            fit=self.fit and replace(self.fit, checks=self.fit.checks.reworded(spell)),
        ).with_parts(lambda part: spell(part) if isinstance(part, str) else part)

    def with_parts(self, changed: Callable[[Part], Part]) -> "Contents":
        sections = [replace(each, parts=list(map(changed, each.parts))) for each in self.sections]
        return replace(self, sections=sections)

    @property
    def account_table(self) -> pd.DataFrame:
        columns = ["source", "step", "count", "detail"]
        entries = self.account.as_json()["entries"]
        return pd.DataFrame(entries, columns=columns).astype({"count": "Int64"})

    @property
    def converged(self) -> bool:
        return not self.rests_on_unconverged and (self.fit is None or bool(self.fit.checks))

    @property
    def marks(self) -> dict[str, bool]:
        """Files get passed around on their own, so each says whether its fit converged."""
        return {"converged": self.converged} if self.fit or self.rests_on_unconverged else {}

    @property
    def all_tables(self) -> dict[str, pd.DataFrame]:
        tables = {**self.tables, **({"parameters": self.fit.parameters} if self.fit else {})}
        if self.account.entries:
            tables["account"] = self.account_table
        # A table of several fits has its own column, which says it for each.
        return {
            name: t if "converged" in t else t.assign(**self.marks) for name, t in tables.items()
        }

    @property
    def page_headings(self) -> list[str]:
        """The columns of the list of pages that have anything in them."""
        cells = (cell for page in self.pages for cell in page.listing.items())
        filled = {heading for heading, (_, words) in cells if words}
        every = dict.fromkeys(heading for page in self.pages for heading in page.listing)
        return [heading for heading in every if heading in filled]

    @property
    def pictures(self) -> dict[str, Picture]:
        parts = (part for section in self.sections for part in section.parts)
        return {part.name: part for part in parts if isinstance(part, Picture)}

    def resting_on(self, earlier: Verdict) -> "Contents":
        """Carry over the verdict on an earlier result that this one was made from."""
        return replace(
            self,
            warnings=[*earlier.verdict, *self.warnings],
            rests_on_unconverged=self.rests_on_unconverged or not earlier.converged,
        )

    def joined(self, parts: Mapping[str, "Contents"]) -> "Contents":
        """Append other results, each with its tables in a folder and its layers hidden."""
        whole = self
        for folder, part in parts.items():
            known, titles = {each.name for each in whole.layers}, {s.title for s in whole.series}
            layers = [replace(new, visible=False) for new in part.layers if new.name not in known]
            series = [replace(each, table=f"{folder}/{each.table}") for each in part.series]
            whole = replace(
                whole,
                warnings=[*whole.warnings, *part.warnings],
                tables={**whole.tables, **{f"{folder}/{n}": t for n, t in part.tables.items()}},
                sections=[*whole.sections, *part.sections],
                layers=[*whole.layers, *layers],
                rasters=[*whole.rasters, *(replace(item, visible=False) for item in part.rasters)],
                datasets={**whole.datasets, **part.datasets},
                series=[*whole.series, *(each for each in series if each.title not in titles)],
            )
        return whole
