"""Simulated tows and stomachs, from prey that are even within divisions or patchy."""

import functools

import numpy as np
import pandas as pd
from scipy.special import expit

from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.geo.nafo import all_divisions
from geofish.geo.projection import Projection
from geofish.geo.regions import WHOLE
from geofish.population.prey.model import (
    chance_in_stomach,
    chance_in_tow,
)
from geofish.results.declaration import public
from geofish.survey.tows.simulate import CRS, matern_fields, simulate_survey

STEP_SD, SPATIAL_SD, SPATIOTEMPORAL_SD, RHO, TOW_SD, DEPTH_SLOPE = 0.2, 0.5, 0.35, 0.6, 0.6, -0.6
PREDATORS = {"cod": (0.4, 1.5, 8), "plaice": (0.6, 3.0, 12)}
"""Each one's χ and β, and its stomachs from a tow."""
BOXES = {
    "3L": ((-52, 46.2), (-48.5, 47.8)),
    "3N": ((-50.9, 43.5), (-49.3, 45.8)),
    "3O": ((-53, 44.5), (-51.1, 45.8)),
}


@public()
def simulate_prey(
    seed: int = 1, *, years: int = 15, tows_per_year: int = 25
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Simulate the presence of prey in tows, and in the stomachs of two predators, in 3LNO.

    The log of each division's index is a random walk, and samples are independent. Plaice have
    χ 0.6 and β 3, and cod have χ 0.4 and β 1.5.

    Parameters
    ----------
    seed
        The same seed gives the same tables.
    years
        The number of years, starting in 2005.
    tows_per_year
        The number of tows in each division and year. Every fifth has 20 plaice and 12 cod stomachs.

    Returns
    -------
    samples : pandas.DataFrame
        The input of `prey`: year, lon, lat, source, n_samples and n_present.
    truth : pandas.DataFrame
        The true index of each region and year, to merge with the table `index`.

    Examples
    --------
    >>> samples, truth = geofish.simulate_prey(years=4, tows_per_year=10)
    >>> samples.groupby("source")["n_samples"].sum().to_dict()
    {'cod_stomach': 288, 'plaice_stomach': 480, 'trawl': 120}
    """
    generator, samples, truth = np.random.RandomState(seed), [], []
    times, step = 2005 + np.arange(years), np.repeat(np.arange(years), tows_per_year)
    for division, box in BOXES.items():
        index = 0.6 * np.exp(0.5 * standard_walk(generator, years))
        truth.append(pd.DataFrame({"region": division, "year": times, "truth": index}))
        lon, lat = generator.uniform(*box, (len(step), 2)).round(3).T
        tows = pd.DataFrame({"year": times[step], "lon": lon, "lat": lat})
        for source, size, chance, every in (
            ("trawl", 1, chance_in_tow(index), 1),
            ("plaice_stomach", 20, chance_in_stomach(index, 0.6, 3.0), 5),
            ("cod_stomach", 12, chance_in_stomach(index, 0.4, 1.5), 5),
        ):
            present = generator.binomial(size, chance[step])
            samples.append(tows.assign(source=source, n_samples=size, n_present=present)[::every])
    return pd.concat(samples, ignore_index=True), pd.concat(truth, ignore_index=True)


def standard_walk(generator: np.random.RandomState, years: int) -> Floats:
    values = np.cumsum(generator.normal(size=years))
    return (values - values.mean()) / values.std(ddof=1)


@functools.cache
def _grand_bank() -> pd.DataFrame:
    return simulate_survey(years=1).grid


@public()
def simulate_prey_field(
    seed: int = 1, *, years: int = 8, tows_per_year: int = 150
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Simulate patchy prey on the Grand Bank, seen in tows and in the stomachs of two predators.

    The log index has a random walk with steps of SD 0.2, a slope of -0.6 on log depth, and two
    Matérn fields of range 180 km. The lasting one has SD 0.5, and the yearly one has SD 0.35 and
    a correlation of 0.6 between years. The tow effect has SD 0.6. The curves are those of
    `simulate_prey`.

    Parameters
    ----------
    seed
        The same seed gives the same tables.
    years
        The number of years, starting in 2010.
    tows_per_year
        The number of tows in each year. Every third has 12 plaice and 8 cod stomachs.

    Returns
    -------
    samples : pandas.DataFrame
        The input of `prey`: year, lon, lat, depth_m, source, n_samples and n_present.
    grid : pandas.DataFrame
        The cells of the survey area, with their depth.
    truth : pandas.DataFrame
        The true mean index of each region and year, to merge with the table `index`.

    Examples
    --------
    >>> samples, grid, truth = geofish.simulate_prey_field(years=3, tows_per_year=30)
    >>> samples.groupby("source")["n_samples"].sum().to_dict()
    {'cod_stomach': 240, 'plaice_stomach': 360, 'trawl': 90}
    """
    generator, grid = np.random.RandomState(seed), _grand_bank().copy()
    if years < 1 or not 1 <= tows_per_year <= len(grid):
        raise InputError(f"Simulate at least 1 year, with 1 to {len(grid):,} tows in each.")
    places = pd.DataFrame(Projection(CRS).to_km(grid["lon"], grid["lat"]), columns=["x", "y"])
    fields = matern_fields(generator, places, years + 1)
    lasting, yearly = fields[0], fields[1:]
    for step in range(1, years):
        yearly[step] = RHO * yearly[step - 1] + np.sqrt(1 - RHO**2) * yearly[step]
    walk = np.cumsum(generator.normal(0, STEP_SD, years))
    habitat = DEPTH_SLOPE * np.log(grid["depth_m"].to_numpy() / 100) + SPATIAL_SD * lasting
    index = 0.45 * np.exp((walk - walk.mean())[:, None] + habitat + SPATIOTEMPORAL_SD * yearly)

    steps, times = np.repeat(np.arange(years), tows_per_year), 2010 + np.arange(years)
    cells = np.concatenate([generator.permutation(len(grid))[:tows_per_year] for _ in times])
    tows = grid.loc[cells, ["lon", "lat", "depth_m"]].reset_index(drop=True)
    tows.insert(0, "year", times[steps])
    p, effects = chance_in_tow(index[steps, cells]), generator.normal(0, TOW_SD, len(tows))
    samples = [tows.assign(source="trawl", n_samples=1, n_present=generator.binomial(1, p))]
    for name, (chi, beta, size) in PREDATORS.items():
        present = generator.binomial(size, expit(beta * np.log(p / chi) + effects))
        samples.append(
            tows.assign(source=f"{name}_stomach", n_samples=size, n_present=present)[::3]
        )

    labels, areas = all_divisions().label(grid["lon"], grid["lat"]), grid["area_km2"].to_numpy()
    weights = {WHOLE: areas} | {name: areas * (labels == name) for name in sorted(set(labels))}
    truth = [
        pd.DataFrame({"region": name, "year": times, "truth": index @ own / own.sum()})
        for name, own in weights.items()
    ]
    return pd.concat(samples, ignore_index=True), grid, pd.concat(truth, ignore_index=True)
