"""The catches that were reported to NAFO."""

from typing import Annotated

import pandas as pd

from geofish.core.option import Option
from geofish.population.stocks.landings.reading import Repeats, read_catches
from geofish.population.stocks.landings.report import landings_contents
from geofish.population.stocks.landings.totals import fishery_of
from geofish.results.declaration import analysis
from geofish.results.result import Result
from geofish.tables.columns import Names
from geofish.tables.sources import Source, open_table

_REPEATS = {"add": "Add them up", "once": "Count each once"}


class Landings(Result):
    """A stock's reported catches, which `landings` returns."""

    landings: pd.DataFrame
    """region, year and landings_t, for each division and for all of them."""
    countries: pd.DataFrame | None
    """country, year and landings_t, if the file has countries."""


@analysis("Reported catches (STATLANT)", "Stock assessment")
def landings(
    file: Annotated[Source, Option("STATLANT 21A extraction", "file")],
    *,
    species: Annotated[Names | None, Option("Species", "text")] = None,
    divisions: Annotated[str | None, Option("Divisions", "text")] = None,
    repeats: Annotated[
        Repeats | None, Option("Rows that recur", advanced=True, words=_REPEATS)
    ] = None,
) -> Landings:
    """Add up a stock's catches from NAFO's STATLANT 21A, and map them by division.

    The result serves as a stock's landings, and as the fishery in advice and in a profile.

    Parameters
    ----------
    file
        An extraction in either of NAFO's layouts, or any table of year, division, species and
        landings_t.
    species
        A code such as YEL, or a name. Several, with commas between, are added up.
    divisions
        The stock's divisions, such as 3LNO. By default, all that the file has.
    repeats
        Whether rows that recur are added up or counted once. By default, you are asked.

    Returns
    -------
    Landings
        A division with no report in one of the file's years has a catch of 0.

    Examples
    --------
    >>> found = geofish.landings("sample_data/simulated_statlant.csv", species="YEL")
    >>> found.landings["region"].unique().tolist()
    ['all', '3L', '3N', '3O']
    """
    table = open_table(file)
    fishery = fishery_of(read_catches(table, repeats), table.name, species, divisions)
    return Landings(landings_contents(fishery))
