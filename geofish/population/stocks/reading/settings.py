"""What the configuration of a stock may say. docs/configuration.md explains each setting.

A list of `breaks` gives the first age, or year, of each group after the first. Breaks beyond the
data are passed over, so one file serves when years are added or removed.
"""

from collections.abc import Mapping
from typing import Annotated, Literal, Self, TypeVar

from msgspec import Meta, structs

from geofish.core.errors import Choice, InputError, Question
from geofish.core.option import Option
from geofish.tables.columns import OLDEST
from geofish.tables.settings import Number, Settings, Text, Whole, between

MOST_PARTS = 200
"""Of covariates, links, stocks or alternatives, each of which adds to the time of a run."""
LARGEST_M = 10
COVARIATES_FILE = "covariates.csv"
CONFIGURATION = "The configuration"
"""Its name in the account of the input."""

_FIRST_AND_LAST = "a first and a last, such as [5, 9]"
Span = Annotated[tuple[Whole, Whole], Meta(description=_FIRST_AND_LAST)]
Breaks = tuple[Whole, ...]
Share = Annotated[float, Meta(ge=0, le=1, description="a share, from 0 to 1")]
Rate = Annotated[float, Meta(gt=0, le=LARGEST_M, description=f"above 0 and at most {LARGEST_M}")]
Model = Literal["assess", "delay-difference"]
Process = Literal["recruitment", "mortality"]
MortalityForm = Literal["constant", "year", "year-age"]
IndexEffort = Literal["divide", "ignore"]
Discarding = Literal["included", "extra"]
ScaleBy = Literal["landings", "catch"]
Leaps = Literal["units", "real"]
Kind = TypeVar("Kind", bound="Common")
ANSWERS = {
    "index_effort": {
        "divide": "they are catches, to be divided by the effort",
        "ignore": "they are per unit of effort already",
    },
    "discarding": {
        "included": "the discards are included already",
        "extra": "the discards have to be added",
    },
    "scale_by": {
        "landings": "the landings are right, and the catch at age gives only proportions",
        "catch": "the catch at age is right, and the landings are not to be used",
    },
    "leaps": {
        "units": "the unit changed by a power of 1,000",
        "real": "the change is real",
    },
}
"""The doubts about a stock's tables that an option, or the setting of the same name, settles."""

STOCK, POPULATION, ERRORS, LABELS = TOPICS = (
    "Stock",
    "Population",
    "Catch and errors",
    "Title and units",
)


class Setting(Option, frozen=True):
    """Marks a setting that the stock dialog offers. `blank` says what holds without it.

    Its `when` names a setting of the same table, and the value that this must have.
    """

    blank: str = ""
    __hash__ = Option.__hash__


def question(setting: str, finding: str) -> Question:
    flag, answers = "--" + setting.replace("_", "-"), ANSWERS[setting]
    ways = ", or ".join(f"{flag}={word} if {meaning}" for word, meaning in answers.items())
    return Question(
        f"{finding} Give {ways}. A configuration can say the same, as the setting {setting}.",
        [Choice(meaning.capitalize(), {setting: word}) for word, meaning in answers.items()],
    )


def require(holds: bool, rule: str) -> None:
    if not holds:
        raise InputError(rule)


def in_order(**spans: Span | None) -> None:
    for name, span in spans.items():
        if span and span[0] > span[1]:
            raise InputError(f"{name} is {list(span)}, and must be {_FIRST_AND_LAST}.")


Timing = Annotated[
    Share | None,
    Setting(
        "Time of the survey",
        help="The share of the year, from 0 to 1, that has gone at the survey.",
        blank="From the table",
    ),
]
SurveyTime = Annotated[
    Share | None,
    Setting(
        "Time of the surveys",
        help="The share of the year gone at the surveys, if the indices have none.",
        topic=ERRORS,
        blank="From the table",
    ),
]
CHANGES_IN_M = Setting(
    "Changes in M",
    help="Whether M is taken as known, or is estimated as a random walk from it.",
    topic=POPULATION,
    words={
        "constant": "None: M is as given",
        "year": "Estimated by year",
        "year-age": "Estimated by year and age",
    },
)


class File(Settings, frozen=True):
    path: Text
    first_age: Annotated[int, between(0, OLDEST)] | None = None


class Covariate(Settings, frozen=True):
    name: Text
    file: Text = COVARIATES_FILE
    process: Process = "recruitment"
    region: Text | None = None
    survey: Text | None = None
    lag: Annotated[int, between(0, 100)] = 0
    average: Annotated[int, between(1, 100)] = 1
    years: Span | None = None
    gaps: Literal["refuse", "interpolate", "mean"] = "refuse"

    def __post_init__(self) -> None:
        in_order(years=self.years)


class Mortality(Settings, frozen=True):
    form: Annotated[MortalityForm, CHANGES_IN_M] = "constant"
    base: Annotated[
        tuple[Rate, ...],
        Setting(
            "M at age",
            help="Natural mortality from the first age on, in place of the table's. The last value"
            " serves for all older ages.",
            topic=POPULATION,
            blank="From the table",
        ),
    ] = ()
    added: Number = 0.0
    from_age: Whole = 0
    prior_sd: Annotated[float, Meta(ge=0, le=1e300, description="a number, 0 or more")] = 0.05


class TimedSurvey(Settings, frozen=True):
    """All that is set of a survey without ages."""

    timing: Timing = None


class Common(Settings, frozen=True):
    title: Annotated[
        Text, Setting("Title", help="The stock's name in reports and maps.", topic=LABELS)
    ] = ""
    divisions: Annotated[
        Text | None,
        Setting(
            "Stock area",
            help="The NAFO divisions on which the result is drawn.",
            topic=STOCK,
            blank="None, so no map",
            kind="regions",
        ),
    ] = None
    years: Annotated[
        Span | None, Setting("Years", help="The first and last years to fit.", topic=STOCK)
    ] = None
    weight_unit: Annotated[
        Text,
        Setting(
            "Unit of biomass",
            help="A label, such as thousand t. Landings that state another unit are converted.",
            topic=LABELS,
        ),
    ] = ""
    number_unit: Annotated[
        Text,
        Setting(
            "Unit of numbers", help="A label, such as millions. Nothing is converted.", topic=LABELS
        ),
    ] = ""
    landings_series: Annotated[
        Text | None,
        Setting(
            "Series of landings",
            help="Which series to use, if the table of landings has several.",
            topic=ERRORS,
            blank="The only one",
        ),
    ] = None
    index_effort: IndexEffort | None = None
    discarding: Discarding | None = None
    scale_by: ScaleBy | None = None
    leaps: Leaps | None = None
    files: dict[str, File] = {}
    mortality: Mortality = Mortality()
    covariates: tuple[Covariate, ...] = ()
    fixed: dict[str, Number] = {}

    def __post_init__(self) -> None:
        in_order(years=self.years)
        require(len(self.covariates) <= MOST_PARTS, f"give at most {MOST_PARTS} covariates.")

    @property
    def span(self) -> tuple[int, int]:
        """The first and last years that may be fitted."""
        return self.years or (0, 9999)

    def of_kind(self, kind: type[Kind]) -> Kind:
        """Give them as those of the model that is known to have read them."""
        assert isinstance(self, kind)
        return self

    def by_survey(self, setting: str) -> dict[str, float | None]:
        """Give one setting of each survey that is named. Each model has its own type of those."""
        return {name: getattr(each, setting) for name, each in getattr(self, "surveys", {}).items()}

    def answered(self, options: Mapping[str, object]) -> Self:
        """Let the options that were given overrule the configuration."""
        return structs.replace(self, **{key: options[key] for key in ANSWERS if options.get(key)})


OF_THE_STOCK = (
    *("title", "divisions", "years", "weight_unit", "number_unit", "files"),
    *("index_effort", "discarding", "scale_by", "leaps"),
)
"""The settings that describe the stock and its tables, whichever model is fitted."""


class Link(Settings, frozen=True):
    """One stock's `quantity`, `lag` years earlier, acts on the `process` of another."""

    source: Text
    target: Text
    quantity: Literal["ssb", "recruitment"] = "ssb"
    process: Process = "recruitment"
    lag: Whole = 1

    def __post_init__(self) -> None:
        require(
            self.source != self.target and self.lag >= (self.process == "recruitment"),
            "a link joins two different stocks, and needs a lag of at least 1 to act on "
            "recruitment.",
        )
