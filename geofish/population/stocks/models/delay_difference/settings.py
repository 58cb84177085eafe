"""The settings of the delay-difference model. docs/configuration.md explains each."""

from typing import Annotated

from msgspec import Meta

from geofish.population.stocks.reading.settings import (
    POPULATION,
    STOCK,
    Common,
    Mortality,
    Rate,
    Setting,
    Span,
    SurveyTime,
    TimedSurvey,
    in_order,
    require,
)
from geofish.tables.columns import OLDEST
from geofish.tables.settings import Whole, between


class OneMortality(Mortality, frozen=True):
    base: Annotated[
        tuple[Rate, ...], Setting("M", help="Natural mortality.", topic=POPULATION, blank="0.2")
    ] = ()


class BiomassSettings(Common, frozen=True):
    mortality: OneMortality = OneMortality()
    recruit_age: Annotated[
        int,
        between(1, OLDEST),
        Setting(
            "Age at recruitment", help="The age at which fish join the fished stock.", topic=STOCK
        ),
    ] = 5
    starting_age: Annotated[
        Whole,
        Setting(
            "Typical age at the start",
            help="The age whose weight is the mean weight in the first year.",
            topic=STOCK,
        ),
    ] = 8
    growth_ages: Annotated[
        Span | None,
        Setting(
            "Ages for growth",
            help="The first and last ages of the Ford-Walford line.",
            topic=STOCK,
            blank="From recruitment on",
        ),
    ] = None
    juvenile_survival: Annotated[
        float,
        Meta(gt=0, le=1, description="above 0 and at most 1"),
        Setting(
            "Survival of juveniles",
            help="The share that survives each year before recruitment.",
            topic=POPULATION,
        ),
    ] = 0.9
    survey_time: SurveyTime = None
    surveys: dict[str, TimedSurvey] = {}
    surveys_after_catch: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        in_order(growth_ages=self.growth_ages)
        require(
            self.mortality.form != "year-age" and len(self.mortality.base) <= 1,
            "a delay-difference model has one M for all ages.",
        )

    @property
    def ages_of_growth(self) -> tuple[int, int]:
        return self.growth_ages or (self.recruit_age, OLDEST)
