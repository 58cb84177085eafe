"""Fitting a variogram and a surface to each year of a survey."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank
from geofish.core.text import spans
from geofish.geo.projection import Projection
from geofish.laplace.threads import limited_threads
from geofish.spatial.limits import require_memory
from geofish.spatial.reach import Reach
from geofish.spatial.variogram import (
    LONGEST_RANGE,
    SHAPES,
    Variogram,
    VariogramChoice,
    fit_variogram,
    sample_variogram,
)
from geofish.survey.kriging.model import Surface, bytes_needed
from geofish.survey.kriging.reading import Measurements

FEWEST_POINTS, MOST_POINTS, FEWEST_BINS = 10, 5000, 3


@dataclass(frozen=True)
class Surfaces:
    """Each year's surface, and the tables that describe the fits."""

    measurements: Measurements
    projection: Projection
    cutoff_km: float
    by_year: dict[int, Surface]
    places: dict[int, pd.DataFrame]
    """Each year's distinct positions, with their mean value and n_tows."""
    bins: pd.DataFrame

    @cached_property
    @limited_threads
    def leave_one_out(self) -> pd.DataFrame:
        """This costs nothing more once the surfaces have been predicted."""
        tables = []
        for year, surface in self.by_year.items():
            places, (prediction, variance) = self.places[year], surface.leave_one_out()
            at_tows = places[["year", "lon", "lat"]].assign(year=year, observed=places["value"])
            tables.append(at_tows.assign(prediction=prediction, variance=variance))
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def variograms(self) -> pd.DataFrame:
        fits = pd.DataFrame(
            _fit_row(year, self.by_year[year].variogram, errors, self.places[year]["n_tows"].sum())
            for year, errors in self.leave_one_out.groupby("year")
        )
        return fits.assign(reaches_sill=fits["range_km"] <= 0.99 * LONGEST_RANGE * self.cutoff_km)

    @property
    def warnings(self) -> list[str]:
        fits = self.variograms
        years, varied = fits["year"], fits["model"] != "flat"
        findings = (
            (
                f"There is no map, with under {FEWEST_POINTS} positions or too few pairs of them",
                sorted(set(self.measurements.tows["year"]) - set(years)),
                Rank.USUAL,
            ),
            (
                "Every value is the same, as a code for missing would be, so the surface is flat",
                years[~varied],
                Rank.GRAVE,
            ),
            (
                "No spatial correlation was found, so the surface is close to the mean",
                years[varied & (fits["partial_sill"] < 0.05 * fits["nugget"])],
                Rank.USUAL,
            ),
            (
                "Errors in leave_one_out.csv are over twice what the variances claim, as when some "
                "values are wrong",
                years[fits["loo_mean_squared_z"] > 4],
                Rank.USUAL,
            ),
        )
        notes = [
            Message(f"{what}: {spans(when)}.", rank) for what, when, rank in findings if len(when)
        ]
        return [*self.measurements.warnings, *notes]

    @cached_property
    def reach(self) -> Reach:
        """A tow supports places within a third of the cutoff, or of the default if that is less."""
        found = Reach.of(self.measurements.frame, self.projection, self.cutoff_km / 3)
        return replace(found, km=min(found.km, _usual_cutoff(found.points) / 3))


def _usual_cutoff(points: Floats) -> float:
    return float(np.linalg.norm(np.ptp(points, axis=0)) / 3)


def has_enough_points(measurements: Measurements) -> bool:
    years = measurements.frame.drop_duplicates(["year", "lon", "lat"])["year"]
    return bool((years.value_counts() >= FEWEST_POINTS).any())


@limited_threads
def fit_surfaces(
    measurements: Measurements,
    projection: Projection,
    model: VariogramChoice,
    bins: int,
    cutoff_km: float | None,
) -> Surfaces:
    frame = measurements.frame
    points = projection.to_km(frame["lon"], frame["lat"])
    cutoff = _usual_cutoff(points) if cutoff_km is None else cutoff_km
    if not (0 < cutoff < np.inf and FEWEST_BINS <= bins <= 1000):
        raise InputError(f"--cutoff-km must be positive, and --bins from {FEWEST_BINS} to 1,000.")
    frame = frame.assign(x=points[:, 0], y=points[:, 1])
    places = {year: _distinct(rows) for year, rows in frame.groupby("year")}
    _require_room(measurements.source, places)
    surfaces, samples = {}, []
    for year, own in places.items():
        found = _fit_year(own, model, bins, cutoff)
        if found is not None:
            surfaces[year], sample = found
            samples.append(sample.assign(year=year)[["year", *sample]])
    if not surfaces:
        raise InputError(
            f'{measurements.source}: no year has "{measurements.name}" at {FEWEST_POINTS} '
            f"positions with pairs in {FEWEST_BINS} bins. Check the column, or raise --cutoff-km."
        )
    source, skipped = measurements.source, [year for year in places if year not in surfaces]
    n_tows = pd.concat([places[year]["n_tows"] for year in surfaces])
    used, positions = n_tows.sum(), len(n_tows)
    if skipped:
        detail = f"tows of {spans(skipped)}, too few for a variogram"
        account.record(source, "left out", detail, len(frame) - used)
    if used > positions:
        account.record(source, "merged", "further tows at one position, by mean", used - positions)
    account.record(source, "used", "tows", used)
    sample = pd.concat(samples, ignore_index=True)
    return Surfaces(measurements, projection, cutoff, surfaces, places, sample)


def _distinct(rows: pd.DataFrame) -> pd.DataFrame:
    positions = rows.groupby([rows["x"].round(3), rows["y"].round(3)], sort=False)
    return positions.mean().assign(n_tows=positions.size())


def _require_room(source: str, places: dict[int, pd.DataFrame]) -> None:
    """Years are kriged one at a time, so the largest sets the memory."""
    year = max(places, key=lambda year: len(places[year]))
    count = len(places[year])
    if count > MOST_POINTS:
        raise InputError(
            f"{source} has {count:,} positions in {year}, and the limit for kriging is "
            f"{MOST_POINTS:,} a year. Thin or average them."
        )
    what = f"Kriging the {count:,} positions of {year}"
    require_memory(bytes_needed(count), what, "fewer positions, by thinning or averaging them")


def _fit_year(
    places: pd.DataFrame, model: str, bins: int, cutoff: float
) -> tuple[Surface, pd.DataFrame] | None:
    if len(places) < FEWEST_POINTS:
        return None
    points, values = places[["x", "y"]].to_numpy(), places["value"].to_numpy()
    drift, residuals = None, values
    if "drift" in places and np.ptp(places["drift"]) > 0:
        drift = places["drift"].to_numpy()
        residuals = values - np.polynomial.Polynomial.fit(drift, values, 1)(drift)
    sample = sample_variogram(points, residuals, bins, cutoff)
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        return Surface(points, values, Variogram("flat", 0.0, 0.0, np.nan), None), sample
    if len(sample) < FEWEST_BINS or not (sample["semivariance"] > 1e-18 * values.var()).any():
        return None
    shapes = SHAPES if model == "best" else [model]
    surfaces = [Surface(points, values, fit_variogram(sample, s, cutoff), drift) for s in shapes]
    if len(surfaces) == 1:
        return surfaces[0], sample
    return min(surfaces, key=lambda s: np.sum((s.leave_one_out()[0] - values) ** 2)), sample


def _fit_row(year: int, variogram: Variogram, errors: pd.DataFrame, tows: int) -> dict[str, object]:
    error = errors["observed"] - errors["prediction"]
    return {
        "year": year,
        "nugget": variogram.nugget,
        "partial_sill": variogram.partial_sill,
        "range_km": variogram.range_km,
        "loo_rmse": np.sqrt(np.mean(error**2)),
        "loo_mean_error": error.mean(),
        "loo_mean_squared_z": (error**2 / errors["variance"]).mean(),
        "model": variogram.model,
        "n_tows": tows,
        "n_positions": len(errors),
    }
