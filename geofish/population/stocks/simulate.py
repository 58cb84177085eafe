"""Simulated stocks with known truth, as the tables of a stock's folder."""

import numpy as np
import pandas as pd

from geofish.core.arrays import Floats
from geofish.population.stocks.models.age.composition import shares
from geofish.population.stocks.models.delay_difference.equations import Growth, recruits
from geofish.population.stocks.models.equations import autoregressive, baranov, survivors
from geofish.population.stocks.models.estimates import by_year_and_age

LAST_YEAR = 2021
_SURVEYS = {"spring": (0.4, 0, 0.2), "summer": (0.6, 8, 0.25), "fall": (0.85, 4, 0.22)}
"""Each survey's timing, the years before it began, and its CV."""


def _covariates(years: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Give a climate series that may act on the stock, and an unrelated one that never does."""
    values = autoregressive(rng.normal(size=(len(years), 2)), 0.5)
    climate, unrelated = ((values - values.mean(axis=0)) / values.std(axis=0, ddof=1)).T
    return pd.DataFrame({"year": years, "climate": climate, "unrelated": unrelated})


def rounded(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return {
        name: table.assign(
            **{c: table[c].map(lambda v: float(f"{v:.5g}")) for c in table.select_dtypes(float)}
        ).reset_index(drop=True)
        for name, table in tables.items()
    }


def simulate_age_stock(
    seed: int = 1,
    n_years: int = 30,
    effect: float = 0.4,
    on_mortality: float = 0.0,
    spawning_time: float = 0.0,
    alive_at: float | None = None,
) -> dict[str, pd.DataFrame]:
    """Follow the default model, at ages 2 to 9, with `effect` of climate on log recruitment.

    With `alive_at`, the table `alive` has the true numbers at that time of year, and their weights.
    """
    rng = np.random.default_rng(seed)
    years = np.arange(LAST_YEAR - n_years, LAST_YEAR) + 1
    ages = np.arange(2, 10)
    covariates, natural = _covariates(years, rng), 0.2
    weight, maturity = 2.5 * (1 - np.exp(-0.2 * ages)) ** 3, 1 / (1 + np.exp(-1.5 * (ages - 5)))
    wander = autoregressive(autoregressive(rng.normal(size=(len(ages), n_years)), 0.85).T, 0.85)
    fishing = 0.3 / (1 + np.exp(-1.3 * (np.minimum(ages, 8) - 4.0))) * np.exp(0.4 * wander)
    total = fishing + natural * np.exp(on_mortality * covariates[["climate"]].to_numpy())
    log_n = np.tile(np.log(150) + total[0] - np.cumsum(total[0]), (n_years, 1))
    log_n[:, 0] += effect * covariates["climate"] + 0.35 * autoregressive(
        rng.normal(size=n_years), 0.4
    )
    for now in range(1, n_years):
        log_n[now, 1:] = survivors(log_n[now - 1], total[now - 1]) + rng.normal(
            0, 0.1, len(ages) - 1
        )
    caught, surveys = baranov(log_n, fishing, total), []
    for name, (timing, late, cv) in _SURVEYS.items():
        errors = cv * autoregressive(rng.normal(size=(len(ages), n_years)), 0.4).T
        expected = np.exp(log_n - timing * total + timing + 0.35 * (np.minimum(ages, 6) - 6))
        table = by_year_and_age(years[late:], ages, index=(expected * (1 + errors).clip(0))[late:])
        surveys.append(table.assign(survey=name, timing=timing))
    logits = np.log(caught[:, :-1] / np.cumsum(caught[:, :0:-1], axis=1)[:, ::-1])
    logits += 0.2 * autoregressive(autoregressive(rng.normal(size=logits.T.shape), 0.5).T, 0.2)
    landed = caught @ weight
    reported, proportions = landed * np.exp(rng.normal(0, 0.05, n_years)), shares(logits)
    biology = {
        "stock_weight": weight,
        "catch_weight": weight,
        "maturity": maturity,
        "natural_mortality": natural,
    } | ({"spawning_time": spawning_time} if spawning_time else {})
    numbers, averaged = np.exp(log_n), (ages >= 4) & (ages <= 8)
    # In the first third of the years, up to a fifth of the landings went unreported.
    early = np.arange(n_years) < n_years // 3
    reported /= np.where(early, 1.2 ** rng.uniform(size=n_years), 1)
    tables = {
        "catch_at_age": by_year_and_age(
            years, ages, catch=proportions * (reported / (proportions @ weight))[:, None]
        ),
        "biology": by_year_and_age(
            years,
            ages,
            **{name: np.broadcast_to(values, log_n.shape) for name, values in biology.items()},
        ),
        "survey_index": pd.concat(surveys)[["survey", "year", "age", "index", "timing"]],
        "landings": pd.DataFrame(
            {
                "year": years,
                "landings": reported,
                "lower": reported,
                "upper": reported * np.where(early, 1.2, 1),
            }
        ),
        "covariates": covariates,
        "truth": pd.DataFrame(
            {
                "year": years,
                "ssb": (numbers * np.exp(-spawning_time * total)) @ (weight * maturity),
                "recruitment": numbers[:, 0],
                "mean_f": np.average(fishing, 1, numbers * averaged),
            }
        ),
    }
    if alive_at is not None:
        alive = numbers * np.exp(-alive_at * total)
        tables["alive"] = by_year_and_age(
            years, ages, numbers=alive, weight=np.tile(weight, n_years)
        )
    return rounded(tables)


def simulate_biomass_stock(
    seed: int = 1,
    n_years: int = 40,
    effect: float = -0.6,
    on_mortality: float = 0.0,
    climate: Floats | None = None,
) -> dict[str, pd.DataFrame]:
    """Follow the default delay-difference model, with `effect` of climate on recruitment."""
    rng, years = np.random.default_rng(seed), np.arange(LAST_YEAR - n_years, LAST_YEAR) + 1
    covariates, weights = _covariates(years, rng), 1.1 * (1 - 0.9 ** np.arange(2, 19))
    if climate is not None:
        covariates["climate"] = climate
    growth = Growth(0.11, 0.9, recruit_weight=weights[2], starting_weight=weights[5])
    states = np.tile([np.log(300), np.log(300 * growth.starting_weight)], (n_years, 1))
    fishing = np.exp(np.log(0.12) + 0.5 * autoregressive(rng.normal(size=n_years), 0.8))
    total = fishing + 0.2 * np.exp(on_mortality * covariates["climate"].to_numpy())
    deviations = effect * covariates["climate"].to_numpy() + np.append(
        0, rng.normal(0, 0.12, n_years - 1).cumsum()
    )
    for now in range(1, n_years):
        lag = 1 if now < 5 else 5
        log_r = recruits(states[now - lag, 0], lag * np.log(0.9), deviations[now])
        log_n, log_b = states[now - 1]
        states[now] = growth.advance(log_n, log_b, total[now - 1], log_r)
    surveys = [
        pd.DataFrame(
            {
                "survey": name,
                "year": years,
                "index": np.exp(
                    states[:, 1] - timing * total + rng.normal(timing - 0.5, cv / 2, n_years)
                ),
                "survey_time": timing,
            }
        )[late:]
        for name, (timing, late, cv) in _SURVEYS.items()
    ]
    landed = baranov(states[:, 1], fishing, total)
    tables = {
        "indices": pd.concat(surveys),
        "landings": pd.DataFrame(
            {"year": years, "landings": landed * np.exp(rng.normal(0, 0.1, n_years))}
        ),
        "weight_at_age": pd.DataFrame({"age": np.arange(3, 20), "weight": weights}),
        "covariates": covariates,
        "truth": pd.DataFrame({"year": years, "biomass": np.exp(states[:, 1]), "mean_f": fishing}),
    }
    return rounded(tables)
