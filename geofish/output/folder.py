"""Writing a whole result folder."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from geofish.output import files, gis
from geofish.output.contents import Contents, Picture
from geofish.output.report import render_report
from geofish.output.style import save_png
from geofish.progress import Progress, silent
from geofish.staging import SUMMARY, staged_folder
from geofish.version import __version__

FORMAT_VERSION = 1


def write_folder(
    contents: Contents, folder: Path, overwrite: bool, progress: Progress = silent
) -> None:
    # Files get passed around on their own, so each says whether its fit converged.
    marks = {} if contents.fit is None else {"converged": contents.converged}
    tables = dict(contents.tables)
    if contents.fit is not None:
        tables["parameters"] = contents.fit.parameters
    pictures = [p for part in contents.sections for p in part.parts if isinstance(p, Picture)]
    layers = [*contents.layers, *gis.background(contents)]
    with staged_folder(folder, overwrite) as staging:
        progress(0.0, "Writing tables and layers")
        for name, table in tables.items():
            files.write_table(table.assign(**marks), staging / f"{name}.csv")
        files.write_layers(layers, staging / "results.gpkg", marks)
        for raster in contents.rasters:
            files.write_raster(raster, staging / f"{raster.name}.tif", marks)
        for name, dataset in contents.datasets.items():
            files.write_dataset(dataset, staging / f"{name}.nc", marks)
        for name, write in contents.files.items():
            write(staging / name)
        for done, picture in enumerate(pictures):
            progress(0.2 + 0.8 * done / len(pictures), "Drawing figures")
            save_png(picture.draw(), staging / "figures" / f"{picture.name}.png")
        report = render_report(contents, staging / "figures")
        (staging / "report.html").write_text(report, encoding="utf-8", errors="backslashreplace")
        written = [path.relative_to(staging) for path in staging.rglob("*") if path.is_file()]
        names = sorted(path.as_posix() for path in written)
        files.write_json(
            _summary(contents) | gis.manifest(contents, layers) | {"files": names},
            staging / SUMMARY,
        )


def _summary(contents: Contents) -> dict[str, Any]:
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "geofish_version": __version__,
        "analysis": contents.analysis,
        "title": contents.title,
        "options": contents.options,
        "warnings": list(contents.warnings),
    }
    if (fit := contents.fit) is not None:
        figures = ("nll", "n_parameters", "aic", "bic", "max_gradient")
        summary |= {name: getattr(fit, name) for name in figures}
        summary |= {"converged": contents.converged, "checks": [asdict(c) for c in fit.checks]}
    return summary | dict(contents.extra)
