"""geofish predict"""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING

from geofish.analyses import common, density
from geofish.analyses.declaration import Analysis, Option
from geofish.progress import Progress, portion

if TYPE_CHECKING:
    from geofish.output.contents import Contents


def run(values: SimpleNamespace, progress: Progress) -> "Contents":
    from geofish.api.reading import as_grid, as_regions
    from geofish.output.results.density import density_contents
    from geofish.output.saved_density import read_fit
    from geofish.survey.density import prediction

    progress(0.0, "Opening the fit")
    grid = as_grid(values.grid, values.grid_crs, values.cell_km)
    regions = as_regions(values.divisions, values.region_name)
    fitted = read_fit(Path(values.input))
    placed = prediction.place(fitted.model, grid or fitted.grid, regions, values.cell_km)
    fitted = replace(fitted, grid=grid) if grid else fitted
    summary = prediction.summarise(
        fitted.model, fitted.posterior, *placed, portion(progress, 0.3, 1)
    )
    return density_contents(fitted, summary, vars(values))


ANALYSIS = Analysis(
    name="predict",
    title="Predict from a saved fit",
    group="Surveys",
    summary="Use a saved density fit on other divisions, your own polygons or another grid, "
    "without refitting. Unless a grid is given, that of the fit is used.",
    input=Option(
        "input",
        "folder",
        "Density result",
        "A result folder of the density analysis, or a saved fit.",
        required=True,
    ),
    options=(*common.REGIONS, *common.GRID),
    outputs=density.ANALYSIS.outputs,
    run=run,
)
