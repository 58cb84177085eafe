"""Krige ten Newfoundland years on a 100 x 100 grid, with variances, in geofish and in gstat.

Both are timed from the first variogram to the last prediction, on one thread. Needs r-cran-gstat.
One year of 4,800 points is first timed against PyKrige.
"""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from cases import NEWFOUNDLAND, table
from pykrige.ok import OrdinaryKriging

from geofish.core import process
from geofish.core.progress import silent
from geofish.geo.projection import Projection
from geofish.laplace.threads import limited_threads
from geofish.spatial.grid import check_points
from geofish.spatial.variogram import Variogram
from geofish.survey.kriging.fitting import fit_surfaces
from geofish.survey.kriging.model import Surface
from geofish.survey.kriging.prediction import predict_at
from geofish.survey.kriging.reading import read_measured
from geofish.survey.tows.reading.options import HaulOptions
from geofish.tables.positions import Spelling
from geofish.tables.sources import open_table

GSTAT = """
suppressMessages(library(gstat))
tows <- read.csv("input.csv"); grid <- read.csv("grid.csv"); found <- NULL
used <- system.time(for (one in split(tows, tows$year)) {
  bins <- variogram(value ~ 1, ~x_km + y_km, one, cutoff = 300, width = 20)
  model <- suppressWarnings(fit.variogram(bins, vgm(var(one$value), "Sph", 150, 0.2)))
  found <- c(found, krige(value ~ 1, ~x_km + y_km, one, grid, model, debug.level = 0)$var1.pred)
})
writeLines(format(found), "found.txt"); cat(used[[1]] + used[[2]])
"""


def main() -> None:
    process.tune()
    projection = Projection(32622)
    measured = read_measured(NEWFOUNDLAND, "bottom_temp_c", None, None, HaulOptions(), None)
    points = projection.to_km(measured.frame["lon"], measured.frame["lat"])
    x, y = np.meshgrid(*np.linspace(points.min(axis=0), points.max(axis=0), 100).T)
    cells = pd.DataFrame({"x_km": x.ravel(), "y_km": y.ravel()})
    grid = check_points(open_table(cells), Spelling(crs=32622))
    start = time.process_time()
    ours, _ = predict_at(fit_surfaces(measured, projection, "spherical", 15, 300), grid, silent)
    seconds = time.process_time() - start
    with tempfile.TemporaryDirectory() as scratch:
        table(measured.frame.assign(x_km=points[:, 0], y_km=points[:, 1]), Path(scratch))
        table(cells, Path(scratch), "grid")
        one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        theirs = float(
            subprocess.check_output(["Rscript", "-e", GSTAT], cwd=scratch, env=one_thread)
        )
        apart = np.abs(np.loadtxt(f"{scratch}/found.txt") - ours["prediction"].to_numpy().ravel())
    print(f"geofish {seconds:.1f} s, gstat {theirs:.1f} s: {theirs / seconds:.1f} times as fast")
    print(f"Median difference in the predictions: {np.median(apart):.1g} °C")


def many_points(count: int = 4800) -> None:
    """Compare one year's equations with PyKrige's, which inverts the whole system."""
    generator = np.random.default_rng(0)
    points, targets = generator.uniform(0, 300, (2, count, 2))
    values, start = generator.normal(size=count), time.process_time()
    Surface(points, values, Variogram("spherical", 0.1, 1.0, 100.0), None).predict(targets)
    ours = time.process_time() - start
    parameters = {"psill": 1.0, "range": 100.0, "nugget": 0.1}
    OrdinaryKriging(*points.T, values, "spherical", parameters).execute("points", *targets.T)
    theirs = time.process_time() - start - ours
    print(f"{count:,} points: geofish {ours:.1f} s, PyKrige {theirs:.1f} s")


if __name__ == "__main__":
    limited_threads(many_points)()
    main()
