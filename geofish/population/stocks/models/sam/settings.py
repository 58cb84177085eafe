"""The settings of SAM's model, in words. docs/sam.md explains each."""

from typing import Annotated, Literal

import msgspec
import numpy as np

from geofish.population.stocks.models.at_age.settings import (
    MEASURES,
    AtAgeSettings,
    recruitment_forms,
    recruitment_shifts,
)
from geofish.population.stocks.models.sam.groups import Groups, Ranges, require_apart, within
from geofish.population.stocks.reading.settings import (
    ERRORS,
    POPULATION,
    Breaks,
    Setting,
    Timing,
    require,
)
from geofish.tables.settings import Settings, Text, as_toml

Measure = Literal[
    "ssb", "catch-index", "fishable-biomass", "catch", "landings", "biomass", "numbers", "mean-f"
]
TOTALS = ("catch", "landings")
"""These measure the catch itself: they have no catchability, and the errors of the catch at age."""
OF_THE_CATCH = ("catch-index", "fishable-biomass", *TOTALS)
WITH_POWER = ("ssb", "fishable-biomass")


def _grouped(label: str, what: str, more: str = "", topic: str = "") -> Setting:
    rule = f"Each group of ages has one {what}. Write the groups like 1, 2, 3-6. {more}"
    return Setting(label, help=rule.strip(), topic=topic)


Correlation = Literal["independent", "ar1", "unstructured"]
_BY_NEIGHBOUR = "Most alike at neighbouring ages"
_ERRORS = Setting(
    "Errors",
    help="How one year's errors are correlated between ages.",
    words={
        "independent": "Independent",
        "ar1": _BY_NEIGHBOUR,
        "unstructured": "A correlation for each pair of ages",
    },
)
_SHARE_A_VARIANCE = "Ages that share a variance"


class Fishing(Settings, frozen=True):
    groups: Annotated[
        Groups | None,
        _grouped("Ages that share F", "F", "An age in no group is not fished.", POPULATION),
    ] = None
    correlation: Annotated[
        Literal["independent", "equal", "ar1"],
        Setting(
            "Changes in F",
            help="How the yearly changes in F are correlated between ages.",
            topic=POPULATION,
            words={
                "ar1": _BY_NEIGHBOUR,
                "equal": "Equally alike at all ages",
                "independent": "Independent at each age",
            },
        ),
    ] = "ar1"
    sd_groups: Groups | None = None

    def __post_init__(self) -> None:
        require_apart(groups=self.groups, sd_groups=self.sd_groups)


class Recruitment(Settings, frozen=True):
    form: Annotated[
        Literal["random-walk", "ricker", "beverton-holt", "constant"],
        recruitment_forms(
            {
                "random-walk": "Random walk",
                "constant": "Around a mean",
                "beverton-holt": "Beverton-Holt curve",
                "ricker": "Ricker curve",
            }
        ),
    ] = "random-walk"
    breaks: Annotated[Breaks, recruitment_shifts("constant")] = ()

    def __post_init__(self) -> None:
        require(self.form == "constant" or not self.breaks, 'breaks need form = "constant".')


class Fleet(Settings, frozen=True):
    """The errors of the catch or of a survey."""

    sd_groups: Annotated[Groups | None, _grouped(_SHARE_A_VARIANCE, "variance")] = None
    correlation: Annotated[Correlation, _ERRORS] = "independent"
    correlation_groups: Groups | None = None
    weights: Literal["relative", "variance"] = "relative"

    def __post_init__(self) -> None:
        require_apart(sd_groups=self.sd_groups, correlation_groups=self.correlation_groups)
        require(
            self.correlation == "ar1" or self.correlation_groups is None,
            'correlation_groups need correlation = "ar1".',
        )


class Multiplier(Settings, frozen=True):
    """Cells of the catch that were misreported by one factor, or by one for each year."""

    years: Ranges
    ages: Ranges = "0+"
    each_year: bool = False
    name: Text = ""

    def __post_init__(self) -> None:
        for ranges in (self.years, self.ages):
            within(np.zeros(0, int), ranges)


class Catch(Fleet, frozen=True):
    sd_groups: Annotated[
        Groups | None, _grouped(_SHARE_A_VARIANCE, "variance of the catch", topic=ERRORS)
    ] = None
    correlation: Annotated[
        Correlation, msgspec.structs.replace(_ERRORS, label="Errors of the catch", topic=ERRORS)
    ] = "independent"
    multipliers: tuple[Multiplier, ...] = ()


class Survey(Fleet, frozen=True):
    q_groups: Annotated[
        Groups | None,
        _grouped(
            "Ages that share a catchability",
            "catchability",
            "An age in no group has a catchability of 1.",
        ),
    ] = None
    power_groups: Groups = ()
    plus_group: bool | None = None
    timing: Timing = None
    measures: Annotated[Measure | None, MEASURES] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_apart(q_groups=self.q_groups, power_groups=self.power_groups)


class SamSettings(AtAgeSettings, frozen=True):
    model: Literal["sam"] | None = None
    landings_series: Text | None = None  # Refused below, and so not offered.
    plus_group: bool = True
    process_sd_groups: Groups | None = None
    recruitment: Recruitment = Recruitment()
    fishing: Fishing = Fishing()
    catch: Catch = Catch()
    surveys: dict[str, Survey] = {}

    def __post_init__(self) -> None:
        super().__post_init__()
        require_apart(process_sd_groups=self.process_sd_groups)
        foreign = {
            "covariates": self.covariates,
            "landings_series": self.landings_series,
            "mortality.form": self.mortality.form != "constant",
            "mortality.from_age": self.mortality.from_age,
        }
        for name, given in foreign.items():
            require(not given, f"SAM's model does not take {name}. Remove it.")


def written(settings: SamSettings) -> str:
    """Write the settings as a TOML file, with a section for each part and fleet."""
    parts: dict[str, Settings] = {
        name: getattr(settings, name) for name in ("recruitment", "fishing", "catch")
    }
    for name, survey in settings.surveys.items():
        parts[f"surveys.{msgspec.json.encode(name).decode()}"] = survey
    rest = msgspec.structs.replace(
        settings, recruitment=Recruitment(), fishing=Fishing(), catch=Catch(), surveys={}
    )
    bodies = {name: as_toml(part).partition("\n")[2] for name, part in parts.items()}
    return as_toml(rest) + "".join(f"\n[{name}]\n{body}" for name, body in bodies.items() if body)
