"""Writing a whole result folder."""

import json
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from geofish.core.errors import warn_all
from geofish.core.events import watcher
from geofish.core.messages import Message, Rank
from geofish.core.progress import Progress, portion, silent
from geofish.core.staging import (
    CHECKSUMS,
    SUMMARY,
    Outcome,
    check_destination,
    files_in,
    staged_folder,
    write_checksums,
)
from geofish.core.text import listed
from geofish.figures.captions import caption
from geofish.figures.contents import Contents, Part, Picture
from geofish.figures.fonts import lettered
from geofish.figures.pixels import save_png
from geofish.figures.report import render_report
from geofish.results import files, gis
from geofish.results.migrations.results import FORMAT_VERSION
from geofish.results.paths import relocated
from geofish.version import __version__


def write_folder(
    contents: Contents, folder: Path, overwrite: bool, progress: Progress = silent
) -> Path:
    """Write a result and give its folder, which is beside `folder` if that cannot be replaced."""
    check_destination(folder, overwrite)
    return deliver(contents, folder, overwrite, progress, warn_all)


def deliver(
    contents: Contents,
    folder: Path,
    overwrite: bool,
    progress: Progress,
    warn: Callable[[Iterable[str]], None],
) -> Path:
    """Write a result whose folder was checked before the run, whatever has become of it since."""
    outcome, contents = Outcome(), relocated(contents, folder)
    with staged_folder(folder, overwrite, outcome) as staging:
        progress(0.0, "Writing tables and layers")
        layers = [*contents.layers, *gis.background(contents)]
        _write_data(contents, staging)
        features = {layer.name: layer.features for layer in layers}
        files.write_layers(features, staging / "results.gpkg", contents.marks)
        described = gis.manifest(contents, layers)
        watcher().data_written(
            staging, lambda: summarise(contents) | described | {"files": files_in(staging)}
        )
        with lettered(contents) as unlettered:
            undrawn = _write_figures(contents, staging / "figures", portion(progress, 0.2, 1.0))
        contents = _without_figures(contents, undrawn)
        report = render_report(
            replace(contents, options=files.plain(contents.options)), staging / "figures"
        )
        (staging / "report.html").write_text(report, encoding="utf-8", errors="backslashreplace")
        if contents.printed:
            from geofish.figures.pdf import write_pdf

            write_pdf(contents, staging / "figures", staging / "report.pdf")
        names = [*files_in(staging), CHECKSUMS]
        types = {name: files.column_types(table) for name, table in contents.all_tables.items()}
        files.write_json(
            summarise(contents) | described | {"tables": types, "files": names},
            staging / SUMMARY,
        )
        write_checksums(staging)
    warn([*_undrawn_warnings(undrawn), *unlettered, *outcome.warnings])
    return outcome.elsewhere or folder


def _write_data(contents: Contents, folder: Path) -> None:
    for name, table in contents.all_tables.items():
        files.write_table(table, folder / f"{name}.csv")
    for raster in contents.rasters:
        gis.write_raster(raster, folder / f"{raster.name}.tif", contents.marks)
    for name, dataset in contents.datasets.items():
        files.write_dataset(dataset, folder / f"{name}.nc", contents.marks)
    for name, document in contents.documents.items():
        (folder / f"{name}.json").write_text(json.dumps(document), encoding="utf-8")
    files.write_files(contents.files, folder)


def _write_figures(contents: Contents, folder: Path, progress: Progress) -> dict[str, str]:
    """Give the reason for each figure that could not be drawn."""
    undrawn, words = {}, caption(summarise(contents))
    for done, picture in enumerate(contents.pictures.values()):
        progress(done / len(contents.pictures), "Drawing figures")
        try:
            image = picture.image(contents.converged, words)
        except Exception as error:  # No figure is worth the fit.
            undrawn[picture.name] = f"{type(error).__name__}: {error}"
        else:
            folder.mkdir(exist_ok=True)
            save_png(image, folder / f"{picture.name}.png")
    return undrawn


def _without_figures(contents: Contents, undrawn: dict[str, str]) -> Contents:
    def shown(part: Part) -> Part:
        if isinstance(part, Picture) and part.name in undrawn:
            return f'The figure "{part.name}" could not be drawn ({undrawn[part.name]}).'
        return part

    warnings = [*contents.warnings, *_undrawn_warnings(undrawn)]
    return replace(contents.with_parts(shown), warnings=warnings)


def _undrawn_warnings(undrawn: dict[str, str]) -> list[str]:
    if not undrawn:
        return []
    noun = "figure" if len(undrawn) == 1 else "figures"
    return [
        Message(
            f"The {noun} {listed(list(undrawn), quoted=True)} could not "
            f"be drawn ({next(iter(undrawn.values()))}). The tables and layers are complete, so "
            "plot from those, and please report the fault.",
            Rank.MINOR,
        )
    ]


def summarise(contents: Contents) -> dict[str, Any]:
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "geofish_version": __version__,
        "analysis": contents.analysis,
        "title": contents.title,
        "method": contents.method,
        "options": contents.options,
        "warnings": list(map(str, contents.warnings)),
        "account": contents.account.as_json(),
    }
    if contents.run:
        summary["run"] = contents.run
    if contents.fit is not None:
        figures = ("nll", "n_parameters", "aic", "bic", "max_gradient")
        summary |= {name: getattr(contents.fit, name) for name in figures}
        summary["checks"] = [asdict(check) for check in contents.fit.checks]
    return summary | contents.marks | dict(contents.extra)
