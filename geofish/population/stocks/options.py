"""Options that the analyses of stocks share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, TypeAlias

import pandas as pd

from geofish.core.option import Option, OptionGroup, described
from geofish.geo.regions import Regions
from geofish.population.stocks.models.registry import COMMANDS
from geofish.population.stocks.reading.settings import (
    ANSWERS,
    Discarding,
    IndexEffort,
    Leaps,
    ScaleBy,
)
from geofish.results.options import Folder
from geofish.results.result import Result
from geofish.tables.settings import Config
from geofish.tables.sources import Source

Tabular: TypeAlias = Folder | pd.DataFrame | pd.Series
Surveyed: TypeAlias = Result | Tabular | None
Keyword = Annotated[Tabular | None, Option(kind="python")]
_OR_TABLES = "\n\nIt may also be the result itself. With tables as keywords, it can be left out."
_AS_DICT = "\n\nIt may also be a dict laid out like the file."


@described
@dataclass(frozen=True, kw_only=True)
class CommonTables(OptionGroup):
    """The tables that every model reads.

    landings
        year and landings, and perhaps lower, upper and series. Each table is a data frame or a
        file, and takes the place of the folder's.
    discards
        year and discards, in the unit of the landings, to which they are added.
    covariates
        year, and a column for each covariate that the configuration names. A dict gives each
        covariate its own table, or a `krige` or `prey` result.
    indices
        survey, year, index and survey_time: indices of biomass, without ages.
    """

    indices: Annotated[Surveyed, Option(kind="python")] = None
    landings: Keyword = None
    discards: Keyword = None
    covariates: Annotated[
        Tabular | Result | Mapping[str, Tabular | Result] | None, Option(kind="python")
    ] = None


@described
@dataclass(frozen=True, kw_only=True)
class AgeTables(CommonTables):
    """The tables of the age-structured model.

    catch_at_age
        year, age and catch. A table by age may also be wide, with a row for each year and a
        column for each age.
    surveys
        survey, year, age, index and timing, and perhaps gear. A dict gives each survey its own
        table, by name.
    biology
        year, age, stock_weight, catch_weight, maturity and natural_mortality, and perhaps
        spawning_time.
    stock_weight
        Mean weights in the stock by year and age, in place of that column of `biology`.
    catch_weight
        Mean weights in the catch, likewise.
    maturity
        The proportions mature, likewise.
    natural_mortality
        M, likewise.
    f_before_spawning
        The share of F that comes before spawning, likewise.
    m_before_spawning
        The share of M that comes before spawning, likewise.
    landings_at_age
        The numbers landed, by year and age.
    discards_at_age
        The numbers discarded, likewise.
    landed_share
        The share of the catch in numbers that is landed, by year and age.
    landed_weight
        Mean weights in the landings, by year and age.
    discard_weight
        Mean weights in the discards, by year and age.
    """

    catch_at_age: Keyword = None
    surveys: Annotated[Surveyed | Mapping[str, Result | Tabular], Option(kind="python")] = None
    biology: Keyword = None
    stock_weight: Keyword = None
    catch_weight: Keyword = None
    maturity: Keyword = None
    natural_mortality: Keyword = None
    f_before_spawning: Keyword = None
    m_before_spawning: Keyword = None
    landings_at_age: Keyword = None
    discards_at_age: Keyword = None
    landed_share: Keyword = None
    landed_weight: Keyword = None
    discard_weight: Keyword = None


@described
@dataclass(frozen=True, kw_only=True)
class BiomassTables(CommonTables):
    """The tables of the delay-difference model.

    weight_at_age
        age and weight, which give a delay-difference model's growth.
    """

    weight_at_age: Keyword = None


_SURVEYS = "Surveys from results"


def _answer(label: str, setting: str) -> Option:
    words = {word: meaning.capitalize() for word, meaning in ANSWERS[setting].items()}
    return Option(label, topic="Doubts about the tables", words=words, advanced=True)


@described
@dataclass(frozen=True, kw_only=True)
class SurveyWeighting(OptionGroup):
    """How a result or a table is read as a survey.

    survey_errors
        Give less weight to the indices of a result that have large standard errors.
    survey_time
        The share of the year gone at a survey without ages. By default, its dates or season say.
    species
        Which species to take, if the survey is the result of atlas.
    index_effort
        Whether to divide a table's indices by its column of effort, where that is in doubt.
    leaps
        Whether a series that changes over 300-fold in a year has changed its unit.
    """

    survey_errors: Annotated[bool, Option("Weight by the survey's errors", topic=_SURVEYS)] = False
    survey_time: Annotated[float | None, Option(topic=_SURVEYS)] = None
    species: Annotated[str | None, Option("Species of an atlas", topic=_SURVEYS)] = None
    index_effort: Annotated[
        IndexEffort | None, _answer("Effort beside indices", "index_effort")
    ] = None
    leaps: Annotated[Leaps | None, _answer("Leaps in a series", "leaps")] = None


@described
@dataclass(frozen=True, kw_only=True)
class CatchReading(OptionGroup):
    """How the tables of the catch are read, where they disagree or leave a doubt.

    discarding
        Whether the catch at age and the landings include the discards, where that is in doubt.
    scale_by
        Which sets the size of the stock, if the landings and the catch at age disagree.
    """

    discarding: Annotated[Discarding | None, _answer("Discards", "discarding")] = None
    scale_by: Annotated[ScaleBy | None, _answer("Size of the catch", "scale_by")] = None


def _survey_option(label: str, likely: tuple[str, ...], words: str) -> Option:
    return Option(label, "result", words, likely=likely, topic=_SURVEYS)


_OF_BIOMASS = ("stratified", "density", "atlas")
Landed = Annotated[
    Result | Tabular | None,
    Option(
        "Landings",
        "result",
        "The result folder of landings, or a table of year and landings, in place of the folder's."
        "\n\nA table may also have lower, upper and series.",
        likely=("landings",),
        topic="Catches from a result",
    ),
]


@dataclass(frozen=True, kw_only=True)
class AssessedTables(CatchReading, SurveyWeighting, AgeTables):
    """The tables of the age-structured models, with the surveys open to the command line."""

    surveys: Annotated[
        Surveyed | Mapping[str, Result | Tabular],
        _survey_option(
            "Indices at age",
            ("age-indices",),
            "The result folder of age-indices, or a table, in place of the folder's surveys.\n\n"
            "A table has survey, year, age, index and timing, and perhaps gear. It may also be the "
            "result itself, or a dict that gives each survey its own table or result, by name.",
        ),
    ] = None
    indices: Annotated[
        Surveyed,
        _survey_option(
            "Biomass index",
            _OF_BIOMASS,
            "The result folder of density or stratified, or a table, as a further index of total "
            "biomass.\n\nA table has survey, year, index and survey_time.",
        ),
    ] = None
    landings: Landed = None


@dataclass(frozen=True, kw_only=True)
class TotalTables(SurveyWeighting, CommonTables):
    """The same for a model without ages."""

    surveys: Annotated[
        Surveyed | Mapping[str, Result | Tabular],
        _survey_option(
            "Survey result",
            _OF_BIOMASS,
            "The result folder of density, stratified or atlas, or a table, in place of the "
            "folder's indices.\n\nIt may also be the result itself, or a dict of several by name.",
        ),
    ] = None
    landings: Landed = None


@described
@dataclass(frozen=True, kw_only=True)
class DelayTables(TotalTables):
    """The same for the delay-difference model.

    weight_at_age
        age and weight, which give its growth.
    """

    weight_at_age: Keyword = None


@dataclass(frozen=True, kw_only=True)
class StockTables(BiomassTables, AgeTables):
    """The tables of either model."""


StockFolder = Annotated[Folder | None, Option("Stock folder", "folder", required=True)]
ConfigFile = Annotated[
    Config,
    Option(
        "Configuration",
        "file",
        "A TOML file of ages, years, blocks, groupings and fixed values, or for assess SAM's "
        "model.cfg. By default it is the folder's own, and none takes the default settings."
        + _AS_DICT,
    ),
]
RefitConfig = Annotated[
    Config,
    Option(
        "Configuration",
        "file",
        "The TOML file or SAM's model.cfg, if the input is a folder of data." + _AS_DICT,
        advanced=True,
    ),
]
FittedStock = Annotated[
    Result | Folder | None,
    Option(
        "Fitted stock",
        "result",
        "The result folder of a stock's fit, or the folder of its data." + _OR_TABLES,
        likely=COMMANDS,
        required=True,
    ),
]
FittedAgeStock = Annotated[
    Result | Folder | None,
    Option(
        "Fitted stock",
        "result",
        "The result folder of assess, or the folder of the stock's data." + _OR_TABLES,
        likely=("assess",),
        required=True,
    ),
]
DrawnArea = Annotated[
    Regions | Source | None,
    Option(
        "Stock area",
        "regions",
        "A NAFO stock code such as 3LNO, or your own polygons: where the result is drawn. By "
        "default, the configuration's.",
    ),
]
Draws = Annotated[
    int, Option(help="How many random draws to make, from 10 to 100,000.", advanced=True)
]
Limit = Annotated[
    float | None,
    Option(
        "Biomass limit",
        help="A limit on SSB, or on biomass in a model without ages, in the unit of the results.",
    ),
]
Recent = Annotated[
    int,
    Option(
        "Recent years",
        help="How many last years give the selectivity, M, weights and maturity.",
        advanced=True,
    ),
]
