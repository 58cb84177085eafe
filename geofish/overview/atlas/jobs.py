"""One species as a job of a batch: its fit, its page and its result folder.

A worker may be on another computer, so the folder comes back packed in the job's answer.
"""

import base64
import gc
import io
import json
import tempfile
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from geofish.core import running
from geofish.core.errors import FitError, InputError
from geofish.core.messages import Message
from geofish.core.progress import silent
from geofish.core.staging import SUMMARY
from geofish.core.text import spans
from geofish.figures.contents import Contents, Picture, Raster, Section
from geofish.geo.regions import Regions
from geofish.overview.atlas import page
from geofish.overview.atlas.reading import Species
from geofish.overview.atlas.species import Portrait, portrait_of
from geofish.overview.atlas.unrecorded import without_years
from geofish.overview.change_maps.cells import ratio_scale
from geofish.results import files
from geofish.results.by_species import Packed
from geofish.results.folder import deliver
from geofish.spatial.survey_area import SurveyArea
from geofish.survey.density.analyses import density_of
from geofish.survey.density.options import ModelOptions
from geofish.survey.density.results import DensityIndex

EDGE_SHARE = 0.05
PAGE_FILE = "figures/page.png"


@dataclass(frozen=True, eq=False)
class Setting:
    """What all species have in common."""

    model: ModelOptions
    regions: Regions | None
    cell_km: float | None


@dataclass(frozen=True, eq=False)
class Finished:
    """A species' row of species.csv, its tables, and the files of its result folder."""

    row: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    notes: list[Message]
    files: dict[str, Packed]

    @classmethod
    def of(cls, answer: dict[str, Any]) -> "Finished":
        archive = zipfile.ZipFile(io.BytesIO(base64.b64decode(answer["folder"])))
        held = {name: Packed(archive, name) for name in archive.namelist()}
        tables = {name: pd.DataFrame(columns) for name, columns in answer["tables"].items()}
        return cls(answer["row"], tables, list(map(Message.from_json, answer["notes"])), held)

    @property
    def summary(self) -> dict[str, Any]:
        return json.loads(self.files[SUMMARY].read())

    @property
    def density(self) -> xr.Dataset:
        return files.read_dataset(self.files["density.nc"].read())


def species_job(species: Species, area: SurveyArea, setting: Setting) -> dict[str, object]:
    gc.collect()  # The last species' fit and figure are held in cycles, and are large.
    with running.aside():
        try:
            result = density_of(species.survey, area=area, edges=EDGE_SHARE, **vars(setting))
            portrait = portrait_of(species, result, setting.regions)
        except (ValueError, LookupError, AssertionError) as error:
            if isinstance(error, InputError):
                raise
            # Even a fault of ours must cost only this species' page.
            raise FitError(f"{type(error).__name__}: {error}. Please report this.") from error
        contents = _contents(result, portrait)
        notes = list(contents.warnings)
        folder = _packed(contents, notes)
    return {
        "row": {"converged": result.converged, **portrait.row()},
        "tables": {
            name: table.to_dict("list")
            for name, table in {**portrait.tables, "index": contents.tables["index"]}.items()
        },
        "notes": [Message.of(note).as_json() for note in notes],
        "folder": folder,
    }


def _contents(result: DensityIndex, portrait: Portrait) -> Contents:
    """Give the density result with the page as its one figure, since figures cost most."""
    contents = result._contents
    if portrait.unrecorded:
        contents = without_years(contents, portrait.cells, portrait.unrecorded)
    rasters = list(contents.rasters)
    layers = [layer for layer in contents.layers if layer.name != "knots"]
    if portrait.change is not None:
        change, (first, *_, last) = portrait.change, portrait.periods
        ratio = portrait.yearly.rasters({"ratio": change.ratio})["ratio"]
        scale = ratio_scale(f"{spans(last)} over {spans(first)}")
        rasters.append(Raster("ratio", ratio, scale, visible=False))
        marks = portrait.yearly.marks(change, change.unsupported, "unsupported_change")
        layers += [replace(layer, visible=False) for layer in marks]
    picture = Picture("page", page.KEY, page.draw(portrait))
    tables = [part for part in contents.sections[0].parts if isinstance(part, pd.DataFrame)]
    return replace(
        contents,
        sections=[Section(portrait.name, [picture, *tables])],
        layers=layers,
        datasets={"density": contents.datasets["density"].drop_vars("density_uncorrected")},
        rasters=rasters,
        extra={**contents.extra, "in_atlas": True},
        options={},
        run={},
    )


def _packed(contents: Contents, notes: list[str]) -> str:
    """Add to the `notes` any fault in drawing the page."""
    data = io.BytesIO()
    with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(data, "w") as archive:
        folder = deliver(contents, Path(scratch, "species"), False, silent, notes.extend)
        for path in sorted(path for path in folder.rglob("*") if path.is_file()):
            # These two are most of the bulk, and the main process holds every species' files.
            method = zipfile.ZIP_DEFLATED if path.suffix in (".nc", ".gpkg") else zipfile.ZIP_STORED
            archive.write(path, path.relative_to(folder).as_posix(), method, compresslevel=1)
    return base64.b64encode(data.getvalue()).decode()
