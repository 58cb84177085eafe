"""A density model for each age or length in each season, fitted as a batch."""

import base64
import tempfile
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from geofish.core.account import Account
from geofish.core.batch import Runner
from geofish.core.messages import Message
from geofish.core.progress import Progress, silent
from geofish.core.text import listed
from geofish.geo.regions import Regions
from geofish.spatial.grid import Grid
from geofish.spatial.reach import support_notes
from geofish.spatial.survey_area import SurveyArea
from geofish.survey.density.designs import tow_columns
from geofish.survey.density.fitting import SurveyModel, settings_of
from geofish.survey.density.options import ModelOptions
from geofish.survey.density.prediction import Request
from geofish.survey.density.saved import FIT_FILE, write_fit
from geofish.survey.density.settings import Settings
from geofish.survey.density.surveys import with_gear_term
from geofish.survey.design.ages.indices import ClassIndices
from geofish.survey.design.ages.reading import ClassTows
from geofish.survey.tows.area import StrataOptions
from geofish.survey.tows.reading.separation import SurveyTows
from geofish.survey.tows.tows import Tows
from geofish.tables.table import Table

_KEPT = ["region", "year", "density_kg_km2", "n_tows", "flag", "area_km2"]


@dataclass(frozen=True)
class ClassModel:
    """What the models of all the ages or lengths have in common."""

    options: ModelOptions
    grid: Grid | None = None
    cell_km: float | None = None


def by_density_models(
    caught: ClassTows, model: ClassModel, design: StrataOptions, runner: Runner, progress: Progress
) -> ClassIndices:
    keys, jobs = {}, {}
    for survey in caught.surveys:
        geared, settings = with_gear_term(settings_of(model.options, survey.catches[0]), survey)
        own = replace(model, options=replace(model.options, catchability=settings.catchability))
        area = design.area(geared)
        for size, tows in zip(caught.sizes, survey.catches, strict=True):
            name = f"{caught.noun} {size:g}, {survey.name}"
            keys[name] = survey.name, size
            jobs[name] = _needed(tows, geared.table, settings), own, area, caught.regions
    outcomes, found = runner.run(_fit, jobs, progress).require_any(), ClassIndices()
    warned = defaultdict(list)
    for name, fit in outcomes.results.items():
        found.tables[keys[name]] = pd.DataFrame(fit["index"])
        found.fits[keys[name]] = base64.b64decode(fit["saved"])
        for rank, text in dict.fromkeys(map(tuple, fit["warnings"])):
            warned[rank, text].append(name.removesuffix(", all"))
    for (rank, text), names in warned.items():
        about = f"For {listed(names)}: " if len(names) < len(outcomes.results) else ""
        found.warnings.append(Message.from_json((rank, about + text)))
    failed = [name for name, fit in outcomes.results.items() if not fit["converged"]]
    found.warnings += outcomes.warnings(failed, "in the table all the same")
    return replace(found, converged=not failed)


def _needed(tows: Tows, table: Table, settings: Settings) -> Tows:
    """Keep what a fit uses, since that is sent to a worker and names its checkpoint."""
    names = tow_columns(settings, list(table.frame))
    columns = list(dict.fromkeys(table.column(name, "--formula") for name in names))
    table = replace(table, frame=table.frame[columns], geometry=None)
    frame = tows.observed[["year", "lon", "lat", "amount", "effort"]]
    return Tows(frame, tows.catch, (), table, tows.drop_invalid, effort=tows.effort, counts=True)


def _fit(
    tows: Tows, asked: ClassModel, area: SurveyArea, regions: Regions | None
) -> dict[str, object]:
    survey, settings = SurveyTows("", [tows]), settings_of(asked.options, tows)
    request = Request(regions, asked.cell_km)
    model = SurveyModel(
        survey, settings, asked.options, lambda _: area, asked.grid, request, Account()
    )
    summary = model.summarised(model.target(), silent)
    fitted, index = summary.fitted, summary.biomass
    of_no_row = support_notes(index[index["n_tows"] == 0], summary.domain.reach)
    notes = [note for note in (*fitted.notes, *summary.warnings) if note not in of_no_row]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / FIT_FILE
        write_fit(fitted, path)
        saved = base64.b64encode(path.read_bytes()).decode()
    errors = {"log_se": index["se_log"], "numbers": index["biomass_kg"]}
    return {
        "index": index[_KEPT].assign(**errors).to_dict("list"),
        "warnings": [tuple(Message.of(note).as_json()) for note in notes],
        "converged": fitted.estimates.converged,
        "saved": saved,
    }
