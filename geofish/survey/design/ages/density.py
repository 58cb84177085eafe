"""A density model for each age or length in each season, fitted as a batch."""

import base64
import tempfile
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from geofish import laplace
from geofish.core.batch import Runner
from geofish.core.messages import Message
from geofish.core.progress import Progress
from geofish.core.text import listed
from geofish.geo.regions import Regions
from geofish.spatial.grid import Grid
from geofish.spatial.reach import support_notes
from geofish.spatial.survey_area import OUTLINE
from geofish.spatial.totals import cautions
from geofish.survey.density.designs import tow_columns
from geofish.survey.density.fitted import Fitted
from geofish.survey.density.prediction import Request, Target
from geofish.survey.density.saved import FIT_FILE, write_fit
from geofish.survey.density.settings import Settings
from geofish.survey.density.setup import set_up
from geofish.survey.density.surveys import with_gear_term
from geofish.survey.design.ages.indices import ClassIndices
from geofish.survey.design.ages.reading import ClassTows
from geofish.survey.tows.tows import Tows
from geofish.tables.table import Table

_KEPT = ["region", "year", "density_kg_km2", "n_tows", "flag", "area_km2"]


@dataclass(frozen=True)
class ClassModel:
    """What the models of all the ages or lengths have in common."""

    settings: Settings
    knots: int
    grid: Grid | None = None
    cell_km: float | None = None


def by_density_models(
    caught: ClassTows, model: ClassModel, runner: Runner, progress: Progress
) -> ClassIndices:
    keys, jobs = {}, {}
    for survey in caught.surveys:
        geared, settings = with_gear_term(model.settings, survey)
        own = replace(model, settings=settings)
        for size, tows in zip(caught.sizes, survey.catches, strict=True):
            name = f"{caught.noun} {size:g}, {survey.name}"
            keys[name] = survey.name, size
            jobs[name] = _needed(tows, geared.table, settings), own, caught.regions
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
    return Tows(frame, tows.catch, (), table, tows.drop_invalid, effort=tows.effort)


def _fit(tows: Tows, asked: ClassModel, regions: Regions | None) -> dict[str, object]:
    model, method, notes = set_up(
        tows, asked.settings, knots=asked.knots, grid=asked.grid, factorisation="blocks"
    )
    target = Target.of(model, OUTLINE, asked.grid, Request(regions, asked.cell_km))
    estimates = laplace.fit(model.build())
    fitted = Fitted(
        model,
        estimates,
        tows.catch,
        asked.grid,
        tuple(notes),
        method,
        effort=tows.effort,
        counts=True,
    )
    index = target.predict(fitted).biomass
    notes = [*notes, *target.domain.notes, *target.cells.warnings, *cautions(index)]
    notes += support_notes(index[index["n_tows"] > 0], target.domain.reach)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / FIT_FILE
        write_fit(fitted, path)
        saved = base64.b64encode(path.read_bytes()).decode()
    errors = {"log_se": index["se_log"], "numbers": index["biomass_kg"]}
    return {
        "index": index[_KEPT].assign(**errors).to_dict("list"),
        "warnings": [tuple(Message.of(note).as_json()) for note in notes],
        "converged": estimates.converged,
        "saved": saved,
    }
