"""A summary sheet as a Word file and as HTML, from one description of it."""

import base64
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal

import jinja2
import pandas as pd

from geofish.figures.contents import Picture
from geofish.figures.pixels import save_png

_POINT = re.compile(r"(?:(?<=\bB)|(?<=\bF))(lim|msy|trigger|target|[12][0-9]{3})\b")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Heading:
    words: str


@dataclass(frozen=True)
class Text:
    """The first line of a box is its title."""

    words: str
    kind: Literal["plain", "box", "note"] = "plain"


@dataclass(frozen=True)
class Grid:
    """A table, whose `widths` are relative. `fills` colour the cells that have certain words."""

    rows: Sequence[Sequence[str]]
    widths: Sequence[float]
    headers: int = 1
    fills: Mapping[str, str] = field(default_factory=dict)
    centred: bool = False

    @classmethod
    def of(
        cls, table: pd.DataFrame, *widths: float, fills: Mapping[str, str] | None = None
    ) -> "Grid":
        return cls([list(table), *table.to_numpy().tolist()], widths, fills=fills or {})

    @property
    def is_centred(self) -> bool:
        return self.centred or self.headers > 1

    @property
    def shares(self) -> list[float]:
        return [width / sum(self.widths) for width in self.widths]

    @property
    def starts(self) -> list[int]:
        """The columns at which the cells of the first row begin. A blank one joins the last."""
        return [column for column, words in enumerate(self.rows[0]) if words or not column]

    def cells(self, row: int) -> Iterator[tuple[int, int, str]]:
        """Give each cell's column, the number of columns that it spans, and its words."""
        count = len(self.widths)
        starts = self.starts if row == 0 else list(range(count))
        for start, end in zip(starts, [*starts[1:], count], strict=True):
            yield start, end - start, self.rows[row][start]


Block = Heading | Text | Grid | Picture


@dataclass(frozen=True)
class SummarySheet:
    title: str
    subtitle: str
    blocks: Sequence[Block]
    converged: bool

    @cached_property
    def images(self) -> dict[str, bytes]:
        found = {}
        for picture in (block for block in self.blocks if isinstance(block, Picture)):
            png = io.BytesIO()
            save_png(picture.image(self.converged), png)
            found[picture.name] = png.getvalue()
        return found


def runs(words: str) -> list[tuple[str, bool]]:
    """Cut text into runs, each with whether it is a subscript.

    >>> runs("B < Blim")
    [('B < B', False), ('lim', True)]
    """
    parts = _POINT.split(_UNPRINTABLE.sub(" ", words))
    return [(part, place % 2 == 1) for place, part in enumerate(parts) if part]


def write_html(sheet: SummarySheet, path: Path) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."), autoescape=True, trim_blocks=True
    )
    images = {name: base64.b64encode(png).decode() for name, png in sheet.images.items()}
    page = environment.get_template("sheet.html").render(sheet=sheet, runs=runs, images=images)
    path.write_text(page, encoding="utf-8", errors="replace")


def write_word(sheet: SummarySheet, path: Path) -> None:
    from geofish.population.stocks.precaution.word import as_document  # It is slow to import.

    as_document(sheet).save(str(path))
