"""The self-contained HTML report, and the short summary that a notebook shows."""

import base64
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geofish.figures.contents import Contents, Picture
from geofish.figures.pixels import rendered
from geofish.figures.style import number
from geofish.version import __version__

MOST_ROWS_OPEN = 25


def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("geofish.figures"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render_summary(
    title: str,
    converged: bool | None,
    scores: Mapping[str, Any] | None,
    warnings: Sequence[str],
    tables: Mapping[str, pd.DataFrame],
    shown: tuple[Figure, str] | None = None,
    rows: int = 5,
) -> str:
    """Show the head of the first table, and a captioned figure. No fit has no `converged`."""
    png = io.BytesIO()
    if shown:
        rendered(shown[0]).reduce(2).save(png, "PNG")
    template = _environment().get_template("notebook.html")
    return template.render(
        title=title,
        converged=converged,
        scores=scores,
        warnings=warnings,
        tables=tables,
        rows=rows,
        cell=_cell,
        caption=shown and shown[1],
        png=base64.b64encode(png.getvalue()).decode(),
    )


def render_report(contents: Contents, figures: Path) -> str:
    environment = _environment()
    environment.tests["picture"] = lambda part: isinstance(part, Picture)
    environment.filters["tabulated"] = tabulated
    environment.filters["embedded"] = lambda file: base64.b64encode(
        (figures.parent / file).read_bytes()
    ).decode()
    return environment.get_template("report.html").render(
        contents=contents,
        by_year=pd.DataFrame(contents.account.by_year),
        version=__version__,
        repeating=how_to_repeat(contents.run),
        inputs=input_table(contents.run),
    )


def how_to_repeat(run: Mapping[str, Any]) -> str:
    if any(each["path"] is None for each in run.get("inputs", ())):
        return (
            "Some of the input was in memory and not in a file, so it has no checksum. To make the "
            "result again, put it back where this call has angle brackets."
        )
    ways = "Either of these" if run.get("command") else "This call"
    return (
        f"{ways} makes the result again, from the folder in which its paths start. So does geofish "
        "rerun with this folder."
    )


def input_table(run: Mapping[str, Any]) -> pd.DataFrame:
    rows = [(each["path"] or each["name"], each["sha256"]) for each in run.get("inputs", ())]
    return pd.DataFrame(rows, columns=["Input", "SHA-256"], dtype=object)


def tabulated(table: pd.DataFrame) -> dict[str, Any]:
    return {
        "columns": [_heading(str(column)) for column in table.columns],
        "numeric": [dtype.kind in "fiu" for dtype in table.dtypes],
        "rows": [[_cell(value) for value in row] for row in table.itertuples(index=False)],
        "long": len(table) > MOST_ROWS_OPEN,
    }


def _heading(column: str) -> str:
    """Put a name from a CSV file into words, and leave symbols such as nll or k alone."""
    if not column.islower() or len(column) < 4:
        return column
    return column.removeprefix("n_").replace("_", " ").capitalize()


def _cell(value: object) -> str:
    if pd.isna(value):
        return ""
    return number(float(value), 4) if isinstance(value, float | np.floating) else str(value)
