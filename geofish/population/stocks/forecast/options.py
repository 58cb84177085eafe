"""Options that forecasts share with reference points and advice."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from geofish.core.errors import InputError
from geofish.core.option import Option, OptionGroup, described
from geofish.population.stocks.models.dynamics import Assumptions, Sampler
from geofish.population.stocks.models.stock_recruit import NAMES, Form
from geofish.population.stocks.options import Recent
from geofish.tables.columns import YearsLike

MOST_DRAWS = 100_000
SelectivityYears = Annotated[
    int | None,
    Option(
        "Years of selectivity",
        help="How many last years give the selectivity, if not as many as give the biology.",
        advanced=True,
    ),
]
_RECRUITS = "Recruitment"


@described
@dataclass(frozen=True, kw_only=True)
class ForecastBasis(OptionGroup):
    """What a forecast takes from the past.

    recruitment
        Whether recruitment carries on as fitted, is resampled from the estimates, or follows a
        stock-recruit curve. By default it is as fitted, or resampled if years are given.
    recruitment_years
        The years of the recruits to resample or to fit the curve to, such as 1998-2020. By
        default, all.
    plain
        Run the fitted equations on, with no hindcasts, and no regard to recent process error or a
        retrospective pattern.
    """

    recruitment: Annotated[
        Literal["fitted", "resampled"] | Form | None,
        Option(topic=_RECRUITS, words={"fitted": "As fitted", "resampled": "Resampled", **NAMES}),
    ] = None
    recruitment_years: Annotated[YearsLike | None, Option(topic=_RECRUITS)] = None
    recent: Recent = 3
    selectivity_years: SelectivityYears = None
    plain: Annotated[bool, Option("Plain projection", advanced=True)] = False

    @property
    def assumptions(self) -> Assumptions:
        return Assumptions(**vars(self))


def sampler(draws: int, seed: int) -> Sampler:
    if not 10 <= draws <= MOST_DRAWS:
        raise InputError(f"--draws must be from 10 to {MOST_DRAWS:,}.")
    return Sampler(draws, np.random.default_rng(seed))
