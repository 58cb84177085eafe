"""The demonstration."""

import contextlib
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from geofish.app.samples.tables import sample_files, sample_writers
from geofish.core import account, running
from geofish.core.events import Watcher, watched_by
from geofish.core.messages import Message, Rank
from geofish.core.progress import Progress, portion, silent
from geofish.figures.contents import Section
from geofish.overview.atlas.analyses import atlas
from geofish.overview.profile.analyses import Profile, profile
from geofish.population.cohorts.analyses import cohort
from geofish.population.lengths.analyses import length_mortality
from geofish.population.prey.analyses import prey
from geofish.population.stocks.analyses import assess
from geofish.population.stocks.reference_points.analyses import reference_points
from geofish.results.declaration import analysis
from geofish.results.result import Result
from geofish.survey.density.analyses import density
from geofish.survey.density.results import DensityIndex
from geofish.survey.design.analyses import stratified
from geofish.survey.kriging.analyses import krige

Made = TypeVar("Made", bound=Result)
_TOWS, _STOCK = "sample_data/simulated_tows.csv", "sample_data/simulated_age_stock"
_STRATA = "sample_data/simulated_strata.csv"


@analysis("Run the demonstration", "Getting started", default_out="geofish-demo")
def demo(*, progress: Progress = silent) -> DensityIndex:
    """Map the density of a simulated survey of the Grand Bank, and make the profile of 3LNO.

    The profile, in the subfolder profile, joins that density with temperature, cohorts, prey,
    lengths and an assessment. The subfolder atlas has both of the survey's species. The simulated
    inputs and their truth are in sample_data.

    Returns
    -------
    DensityIndex
        Yellowtail flounder in divisions 3LNO, with depth as a covariate.

    Examples
    --------
    >>> geofish.demo().plot("scorecard").savefig("scorecard.png")
    """
    copies = {f"sample_data/{name}": w for name, w in sample_writers(sample_files()).items()}
    # The inputs are read under the names that they have in the result, so that it can be rerun.
    with _among(copies), watched_by(Watcher()):
        result = density(
            _TOWS,
            catch="yellowtail_kg",
            swept_area="swept_km2",
            divisions="3LNO",
            grid="sample_data/simulated_grid.csv",
            formula="log(depth_m) + I(log(depth_m)**2)",
            knots=60,
            progress=portion(progress, 0.0, 0.4),
        )
        with account.paused():
            whole = _labelled(
                _profile_with(result, portion(progress, 0.4, 0.8)),
                "Profile of 3LNO, from simulated data",
            )
            both = atlas(
                _TOWS, strata=_STRATA, knots=40, workers=1, progress=portion(progress, 0.8, 1.0)
            )
    both = _labelled(both, "Atlas of a simulated survey of the Grand Bank")
    contents = _labelled(result, "Simulated yellowtail flounder on the Grand Bank")._contents
    lead = "The profile joins this result with the other analyses of the sample data."
    result._describe(
        replace(
            contents,
            sections=[
                *contents.sections,
                Section("Profile of 3LNO", [lead, whole._contents.pictures["scorecard"]]),
            ],
            files={
                **contents.files,
                **copies,
                "profile": partial(_write, whole),
                "atlas": partial(_write, both),
            },
            links={
                "The profile of 3LNO": "profile/report.html",
                "The profile as a PDF": "profile/report.pdf",
                "The atlas of both species": "atlas/report.html",
            },
        )
    )
    return result


@contextlib.contextmanager
def _among(files: Mapping[str, Callable[[Path], None]]) -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("sample_data").mkdir()
        for name, write in files.items():
            write(Path(name))
        yield


def _profile_with(index: DensityIndex, progress: Progress) -> Profile:
    progress(0.0, "Kriging bottom temperature")
    sources: dict[str, Result | str] = {"density": index}
    sources["stratified"] = stratified(
        _TOWS, catch="yellowtail_kg", swept_area="swept_km2", strata=_STRATA
    )
    sources["temperature"] = krige(
        _TOWS, value="bottom_temp_c", unit="°C", below=1, divisions="3LNO", cell_km=20
    )
    progress(0.2, "Fitting cohorts, prey and lengths")
    sources["cohorts"] = cohort("sample_data/simulated_age_indices.csv", model="M1")
    sources["prey"] = prey("sample_data/simulated_prey.csv")
    sources["lengths"] = length_mortality(
        "sample_data/simulated_lengths.csv", linf=50, k=0.335, lc=24.5
    )
    progress(0.6, "Assessing the stock")
    stock = assess(_STOCK, config=f"{_STOCK}/stock.toml", limit=60)
    sources |= {"assessment": stock, "reference points": reference_points(stock)}
    progress(0.95, "Joining the results")
    return profile(sources, divisions="3LNO", reference_years="2010-2020")


def _labelled(result: Made, title: str) -> Made:
    contents = result._contents
    note = Message("These are simulated data, not a real survey.", Rank.GRAVE)
    result._describe(replace(contents, title=title, warnings=[note, *contents.warnings]))
    return result


def _write(result: Result, folder: Path) -> None:
    with running.aside():
        result.write(folder)
