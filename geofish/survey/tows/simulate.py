"""A simulated Grand Bank survey of two flatfish, with the truth behind it.

The fields are drawn in continuous space, with no mesh, so a fit that recovers the truth is not
just recovering its own approximation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from geofish.core.arrays import Floats
from geofish.geo.coast import depth_m, on_land
from geofish.geo.footprint import cells_within
from geofish.geo.nafo import divisions
from geofish.geo.projection import Projection
from geofish.geo.regions import WHOLE

FIRST_YEAR = 2010
CRS, CELL_KM = "+proj=laea +lat_0=46 +lon_0=-51 +datum=WGS84", 10.0
SHALLOWEST_M, DEEPEST_M = 35.0, 730.0
STRATUM_EDGES_M = (60, 90, 150)
N_WAVES = 300
Fields = Callable[[np.random.RandomState, pd.DataFrame, int], Floats]
OLD_OVER_NEW = 0.4
ISSUED_YEARS, WING_SPREAD_M, INVALID_HAULS = 3, 16.8, 6


@dataclass(frozen=True)
class Species:
    name: str
    log_groups: float
    log_weight: float
    best_depth_m: float
    depth_tolerance: float
    cold_shift: float
    """How log density changes 100 km further north in a year 1 °C colder."""

    def liking(self, places: pd.DataFrame) -> Floats:
        """Give the log of the density at each place's depth, over that at the best."""
        depth = np.log(places["depth_m"].to_numpy() / self.best_depth_m) / self.depth_tolerance
        return -(depth**2) / 2


SPECIES = (
    Species("plaice", 5.3, 1.5, 130.0, 0.65, -0.30),
    Species("yellowtail", 5.6, 1.9, 55.0, 0.32, -0.45),
)
RANGE_KM, SIGMA_OMEGA, SIGMA_EPSILON, RHO, GAMMA_SHAPE = 180.0, 0.5, 0.3, 0.7, 1.5


@dataclass(frozen=True)
class SimulatedSurvey:
    """A simulated survey and the truth behind it, as `simulate_survey` gives them.

    Attributes
    ----------
    tows
        A row for each tow, with its position, depth, stratum, swept area, temperature and catches.
    grid
        The cells of the survey area, with their areas and depths.
    truth
        The true biomass, centre of gravity and effective area of each species by region and year.
    strata
        Each stratum's division and area.
    """

    tows: pd.DataFrame
    grid: pd.DataFrame
    truth: pd.DataFrame
    strata: pd.DataFrame


def simulate_survey(seed: int = 1, *, years: int = 12, tows_per_year: int = 160) -> SimulatedSurvey:
    """Simulate plaice and yellowtail in 3LNO, which move south in a cold spell.

    The default arguments give the files in ``sample_data``. None of it is real.

    Parameters
    ----------
    seed
        The same seed gives the same survey.
    years
        The number of years, counted from 2010.
    tows_per_year
        The number of tows in each year. They are placed at random over the survey area.

    Returns
    -------
    SimulatedSurvey
        The `tows`, the survey area as a `grid` and as `strata`, and the `truth`.

    Examples
    --------
    >>> survey = geofish.simulate_survey(seed=7, years=3, tows_per_year=50)
    >>> len(survey.tows)
    150
    """
    return simulate_species(SPECIES, seed, years, tows_per_year, matern_fields)


def simulate_species(
    kinds: Sequence[Species], seed: int, years: int, tows_per_year: int, draw: Fields
) -> SimulatedSurvey:
    # RandomState's streams are frozen, so a seed gives the same survey in every NumPy.
    generator = np.random.RandomState(seed)
    projection = Projection(CRS)
    cells = _survey_area(projection)
    step = np.repeat(np.arange(years), tows_per_year)
    visited = cells.iloc[generator.randint(len(cells), size=len(step))]
    places = visited[["x", "y"]].to_numpy()
    moved = places + generator.uniform(-0.5, 0.5, places.shape) * CELL_KM
    ashore = on_land(*projection.to_degrees(moved))
    tows = _described(np.where(ashore[:, None], places, moved), projection)
    tows.insert(0, "year", FIRST_YEAR + step)
    tows["depth_m"] = tows["depth_m"].clip(upper=DEEPEST_M)
    tows["stratum"] = visited["stratum"].to_numpy()
    tows["swept_km2"] = np.round(0.025 * generator.lognormal(0, 0.1, len(tows)), 5)

    phase = np.linspace(0, 1, years)
    anomaly = 0.5 - 1.7 * np.exp(-(((phase - 0.45) / 0.2) ** 2)) + generator.normal(0, 0.15, years)
    tows["bottom_temp_c"] = _temperature(generator, tows, anomaly)[step, np.arange(len(tows))]
    both, truths = pd.concat([tows, cells]), []
    for species in kinds:
        groups, weight = _predictors(generator, species, both, anomaly, draw)
        at_tows = step, np.arange(len(tows))
        expected = tows["swept_km2"].to_numpy() * np.exp(groups[at_tows])
        tows[f"{species.name}_kg"] = _catches(generator, expected, np.exp(weight[at_tows]))
        density = np.exp(groups + weight)[:, len(tows) :]
        truths.append(_truth(species.name, density, cells, projection))
    return SimulatedSurvey(
        tows.drop(columns=["x", "y"]),
        cells[["lon", "lat", "area_km2", "depth_m"]],
        pd.concat(truths, ignore_index=True),
        cells.rename(columns={"region": "division"})
        .groupby(["stratum", "division"], as_index=False)["area_km2"]
        .sum(),
    )


def _described(points: Floats, projection: Projection) -> pd.DataFrame:
    lon, lat = np.round(projection.to_degrees(points), 4)
    # ETOPO5 makes the shoals too shallow.
    depth = np.round(depth_m(lon, lat)).clip(min=SHALLOWEST_M)
    return pd.DataFrame(
        {"lon": lon, "lat": lat, "depth_m": depth, "x": points[:, 0], "y": points[:, 1]}
    )


def _survey_area(projection: Projection) -> pd.DataFrame:
    stock = divisions("3LNO")
    sea = shapely.union_all(stock.in_km(projection)).buffer(1).buffer(-0.75 * CELL_KM)
    centres, areas = cells_within(sea, projection, CELL_KM)
    cells = _described(centres, projection).assign(area_km2=np.round(areas, 3))
    # The box leaves out the edge of Flemish Cap and lone seamounts.
    on_bank = (cells["depth_m"] <= DEEPEST_M) & (cells["lon"] < -47)
    cells = cells[on_bank & (cells["lat"] > 42.5)].reset_index(drop=True)
    division = stock.locate(cells["lon"], cells["lat"])
    stratum = 10 * (division + 1) + np.digitize(cells["depth_m"], STRATUM_EDGES_M) + 1
    return cells.assign(region=np.array(stock.names)[division], stratum=stratum)


def matern_fields(generator: np.random.RandomState, places: pd.DataFrame, count: int) -> Floats:
    """Draw unit Matérn fields of smoothness 1 as sums of waves from their spectrum."""
    points, fields = places[["x", "y"]].to_numpy(), []
    for _ in range(count):
        frequencies = generator.normal(size=(2, N_WAVES)) / np.sqrt(generator.chisquare(2, N_WAVES))
        phases = generator.uniform(0, 2 * np.pi, N_WAVES)
        waves = np.cos(points @ frequencies * np.sqrt(8) / RANGE_KM + phases)
        fields.append(waves.sum(axis=1) * np.sqrt(2 / N_WAVES))
    return np.array(fields)


def _temperature(generator: np.random.RandomState, places: pd.DataFrame, anomaly: Floats) -> Floats:
    """Make a bank that is warm in the south and on the slope, with a cold layer between."""
    slope_water = 1 / (1 + np.exp(-(places["depth_m"].to_numpy() - 220) / 45))
    shelf = 0.7 - 0.55 * places["y"].to_numpy() / 100 + anomaly[:, None]
    shelf = shelf + 0.5 * matern_fields(generator, places, len(anomaly))
    noise = generator.normal(0, 0.15, shelf.shape)
    return np.round(np.maximum(shelf * (1 - slope_water) + 3.6 * slope_water + noise, -1.7), 1)


def _predictors(
    generator: np.random.RandomState,
    species: Species,
    places: pd.DataFrame,
    anomaly: Floats,
    draw: Fields,
) -> tuple[Floats, Floats]:
    """Give the logs of groups per km² and of kg per group, by year and place."""
    fields = []
    for _ in range(2):
        drawn = draw(generator, places, len(anomaly) + 1)
        for t in range(2, len(drawn)):
            drawn[t] = RHO * drawn[t - 1] + np.sqrt(1 - RHO**2) * drawn[t]
        fields.append(SIGMA_OMEGA * drawn[0] + SIGMA_EPSILON * drawn[1:])
    shift = species.cold_shift * -anomaly[:, None] * places["y"].to_numpy() / 100
    abundance = 0.35 * anomaly + np.cumsum(generator.normal(0, 0.1, len(anomaly)))
    groups = species.log_groups + abundance[:, None] + species.liking(places) + shift + fields[0]
    return groups, species.log_weight + fields[1]


def _catches(generator: np.random.RandomState, groups: Floats, weight: Floats) -> Floats:
    encounter = -np.expm1(-groups)
    caught = generator.gamma(GAMMA_SHAPE, groups * weight / encounter / GAMMA_SHAPE)
    return np.where(generator.rand(len(groups)) < encounter, np.maximum(caught.round(2), 0.01), 0.0)


def _truth(name: str, density: Floats, cells: pd.DataFrame, projection: Projection) -> pd.DataFrame:
    tables = []
    for region in [WHOLE, *sorted(set(cells["region"]))]:
        inside = (cells["region"] == region) | (region == WHOLE)
        mass = density * np.where(inside, cells["area_km2"], 0)
        biomass = mass.sum(axis=1)
        lon, lat = projection.to_degrees(mass @ cells[["x", "y"]].to_numpy() / biomass[:, None])
        columns = {
            "species": name,
            "region": region,
            "year": FIRST_YEAR + np.arange(len(density)),
            "biomass_kg": biomass.round(),
            "cog_lon": np.round(lon, 4),
            "cog_lat": np.round(lat, 4),
            "effective_area_km2": np.round(biomass**2 / (mass * density).sum(axis=1)),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables)


def simulate_tows_at_age(seed: int = 1) -> pd.DataFrame:
    """Turn the simulated plaice catches into numbers at ages 2 to 5, by cohort and mortality."""
    generator, tows = np.random.RandomState(seed), simulate_survey(seed).tows
    born, extra = generator.normal(0, [[0.7], [0.25]], (2, tows["year"].nunique() + 3))
    lost, now = np.append(0, np.cumsum(extra)), tows["year"].to_numpy() - FIRST_YEAR + 3
    table = tows[["year", "lon", "lat", "stratum", "swept_km2"]].assign(survey_time=0.4)
    for age in range(2, 6):
        start = now - (age - 2)
        strength = np.exp(born[start] - 0.3 * age - (lost[now] - lost[start]) - 0.4 * extra[now])
        table[f"age_{age}"] = generator.poisson(tows["plaice_kg"] * strength)
    return table


def simulate_stock_tows(alive: pd.DataFrame, survey_time: float, seed: int = 1) -> pd.DataFrame:
    """Survey a known stock, given its year, age, numbers in millions and weight in kg.

    The fish are spread like the simulated plaice, and the trawl misses some of the young.
    """
    generator, cells = np.random.RandomState(seed), _survey_area(Projection(CRS))
    by_age = alive.pivot(index="year", columns="age")
    numbers, weights = by_age["numbers"], by_age["weight"]
    ages, area = numbers.columns.to_numpy(), cells["area_km2"].to_numpy()
    liking = SPECIES[0].liking(cells)
    lasting, *passing = matern_fields(generator, cells, len(numbers) + 1)
    strata = cells.groupby("stratum").indices.values()
    caught = np.exp(0.35 * np.minimum(ages - 6, 0))
    names = [f"age_{age}plus" if age == ages[-1] else f"age_{age}" for age in ages]
    tables = []
    for year, field in zip(numbers.index, passing, strict=True):
        spread = np.exp(SIGMA_OMEGA * lasting + SIGMA_EPSILON * field + liking)
        visited = np.concatenate(
            [generator.choice(own, max(2, round(120 * len(own) / len(cells)))) for own in strata]
        )
        swept = np.round(0.025 * generator.lognormal(0, 0.1, len(visited)), 4)
        share = swept * spread[visited] / (spread @ area)
        expected = np.outer(share, 1e6 * caught * numbers.loc[year])
        counts = generator.poisson(generator.gamma(GAMMA_SHAPE, expected / GAMMA_SHAPE))
        tows = cells.iloc[visited][["lon", "lat", "stratum"]].assign(
            swept_km2=swept,
            survey_time=survey_time,
            plaice_kg=np.round(counts @ weights.loc[year].to_numpy(), 2),
            **dict(zip(names, counts.T, strict=True)),
        )
        tables.append(tows.assign(year=year)[["year", *tows]])
    return pd.concat(tables, ignore_index=True)


def simulate_aged_survey(
    tows: pd.DataFrame, seed: int = 1, *, measured: int = 30, aged_a_class: int = 8
) -> dict[str, pd.DataFrame]:
    """Give the hauls, catches, lengths and aged fish of tows with columns of numbers at age.

    Females grow larger, and growth differs among cohorts and tows. A sample of each catch is
    measured to 2 cm. Each year, only a few fish of each sex and length are aged.
    """
    generator, tows = np.random.RandomState(seed), tows.reset_index(drop=True)
    hauls = tows[["year", "lon", "lat", "stratum", "swept_km2", "survey_time"]].copy()
    hauls.insert(1, "haul", hauls.groupby("year").cumcount() + 1)
    counts = tows.filter(like="age_")
    ages = counts.columns.str.extract("([0-9]+)")[0].astype(int).to_numpy()
    tow, column = np.divmod(np.repeat(np.arange(counts.size), counts.to_numpy().ravel()), len(ages))
    fish = hauls.loc[tow, ["year", "haul"]].reset_index(drop=True)
    age, female = ages[column], generator.rand(len(tow)) < 0.5
    cohort = pd.factorize(fish["year"] - age)[0]
    growth = generator.normal(0, 0.03, cohort.max() + 1)[cohort]
    growth += generator.normal(0, 0.02, len(tows))[tow] + generator.normal(0, 0.08, len(tow))
    length = np.where(female, 62, 50) * -np.expm1(-0.17 * (age + 0.4)) * np.exp(growth)
    fish = fish.assign(species="plaice", sex=np.where(female, "F", "M"))
    fish = fish.assign(length_cm=2 * (length // 2).astype(int) + 1, age=age)
    catch = ["year", "haul", "species"]
    weights = fish.assign(weight=9e-6 * length**3).groupby(catch)["weight"]
    sample = fish.iloc[generator.permutation(len(fish))].groupby(catch).head(measured)
    aged = sample.groupby(["year", "sex", "length_cm"]).head(aged_a_class)
    return {
        "hauls": hauls,
        "catches": weights.agg(weight_kg="sum", number="size").round(3).reset_index(),
        "lengths": sample.groupby([*catch, "sex", "length_cm"]).size().reset_index(name="number"),
        "ages": aged.sort_values([*catch, "sex", "length_cm", "age"], ignore_index=True),
    }


def with_change_of_gear(tows: pd.DataFrame, both_years: tuple[int, int]) -> pd.DataFrame:
    """Have an old trawl make the early plaice tows, and every other one in `both_years`."""
    year, alternate = tows["year"], np.arange(len(tows)) % 2 == 0
    old = (year < both_years[0]) | ((year <= both_years[1]) & alternate)
    return tows[["year", "lon", "lat", "depth_m", "swept_km2"]].assign(
        gear=np.where(old, "old", "new"),
        plaice_kg=np.round(tows["plaice_kg"] * np.where(old, OLD_OVER_NEW, 1.0), 3),
    )


def as_issued(tows: pd.DataFrame, seed: int = 1) -> dict[str, pd.DataFrame]:
    """Give tows in the shape that agencies issue them: hauls, and catches with no zeros."""
    generator = np.random.default_rng(seed)
    tows = tows[tows["year"] > tows["year"].max() - ISSUED_YEARS].reset_index(drop=True)
    number = tows.groupby("year").cumcount() + 1
    key = pd.DataFrame({"cruise": "SIM" + tows["year"].astype(str), "haul": number})
    invalid = tows.index.isin(generator.choice(len(tows), INVALID_HAULS, replace=False))
    hauls = key.assign(
        date=tows["year"].astype(str) + (1 + number // 6).map("-05-{:02d}".format),
        start_lon=tows["lon"],
        start_lat=tows["lat"],
        stratum=tows["stratum"],
        depth_m=tows["depth_m"],
        bottom_temp_c=tows["bottom_temp_c"],
        distance_nmi=(tows["swept_km2"] * 1e6 / WING_SPREAD_M / 1852).round(3),
        wing_spread_m=WING_SPREAD_M,
        quality=np.where(invalid, "torn", "good"),
    )
    catches = []
    for species in ("plaice", "yellowtail"):
        grams = (1000 * tows[f"{species}_kg"]).round().astype(int)
        females = (grams * generator.beta(6, 4, len(tows))).round().astype(int)
        for sex, weight in (("F", females), ("M", grams - females)):
            catches.append(key.assign(species=species, sex=sex, weight_g=weight)[weight > 0])
    table = pd.concat(catches).sort_index(kind="stable").reset_index(drop=True)
    return {"hauls": hauls, "catches": table}
