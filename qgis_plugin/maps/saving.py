"""Writing a print layout to a file."""

from __future__ import annotations

from pathlib import Path

from qgis.core import Qgis, QgsExpression, QgsFeedback, QgsPrintLayout
from qgis.core import QgsLayoutExporter as Exporter

from ..result import ResultError

FORMATS = {".pdf": "PDF", ".svg": "SVG", ".png": "PNG"}
CAPTION = "geofish/caption"
"""The property of a figure's layout that holds the words which are not drawn on it."""


def check_name(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise ResultError(f"{path.name} must end in .pdf, .svg or .png.")


def save(layout: QgsPrintLayout, path: Path, feedback: QgsFeedback) -> None:
    """An atlas is one PDF of many pages, or else a file for each year."""
    kind, atlas, name = FORMATS[path.suffix.lower()], layout.atlas(), str(path)
    vector = Exporter.PdfExportSettings() if kind == "PDF" else Exporter.SvgExportSettings()
    # A publisher wants lines that stay sharp, and text that can be edited.
    vector.forceVectorOutput, vector.textRenderFormat = True, Qgis.TextRenderFormat.AlwaysText
    settings = Exporter.ImageExportSettings() if kind == "PNG" else vector
    settings.dpi = layout.renderContext().dpi()
    if atlas.enabled():
        atlas.setFilenameExpression(f'{QgsExpression.quotedString(path.stem + "_")} || "year"')
        if kind == "PNG":
            status, _ = Exporter.exportToImage(atlas, name, "png", settings, feedback)
        else:
            draw = Exporter.exportToPdf if kind == "PDF" else Exporter.exportToSvg
            status, _ = draw(atlas, name, settings, feedback)
    else:
        page = Exporter(layout)
        draw = {"PDF": page.exportToPdf, "SVG": page.exportToSvg, "PNG": page.exportToImage}[kind]
        status = draw(name, settings)
    if status == Exporter.ExportResult.Canceled:
        raise ResultError("Cancelled.")
    if status != Exporter.ExportResult.Success:
        raise _unwritten(path)
    if layout.customProperty(CAPTION):
        words = path.with_name(f"{path.stem} caption.txt")
        try:
            words.write_text(f"{layout.customProperty(CAPTION)}\n", encoding="utf-8")
        except OSError as error:
            raise _unwritten(words) from error


def _unwritten(path: Path) -> ResultError:
    return ResultError(
        f"{path} could not be written. Check the folder, and close the file if it is open."
    )
