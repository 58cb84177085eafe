"""Mortality from lengths."""

from collections.abc import Sequence
from typing import Annotated

import pandas as pd

from geofish.core.option import Option
from geofish.core.progress import Progress, silent
from geofish.core.text import species_title
from geofish.population.lengths import model
from geofish.population.lengths.reading import Repeats, check_lengths, in_classes
from geofish.population.lengths.report import length_contents
from geofish.population.lengths.rows import read_length_rows
from geofish.population.lengths.weights import Weighting
from geofish.results.declaration import analysis
from geofish.results.options import Seed, Year
from geofish.results.result import Result
from geofish.spatial.options import Divisions, RegionName
from geofish.spatial.reading import as_regions
from geofish.survey.tows.options import StrataTable, Stratum, SweptArea, SweptAreaUnit
from geofish.survey.tows.reading.options import CatchOptions, widened
from geofish.survey.tows.reading.places import spelling_of
from geofish.tables.columns import YearsLike, numbers_in, periods_in
from geofish.tables.regions import check_area
from geofish.tables.sources import Source, open_table, stem_of


class LengthMortality(Result):
    """Total mortality from mean length, as `length_mortality` gives it."""

    mortality: pd.DataFrame
    """A row for each region, year and survey. It has the mean_length and number of fish at or above
    Lc, the n_tows that caught any, z per year with its 95% interval from lower to upper, and its
    flag. z_forward_mean is the mean of that year and the next two, and forward_mean_flag the worst
    of their flags. Where z is blank, reason says why."""
    sensitivity: pd.DataFrame
    """The mean_length, z, reason and flag again, for each value of lc."""
    periods: pd.DataFrame
    """The mean z of the years in each period, by survey, lc and region, with the sd among those
    years, the n_years that have an estimate, and the worst of their flags."""


@analysis("Mortality from mean length", "Cohorts, prey and lengths")
def length_mortality(
    lengths: Annotated[
        Result | Source, Option(kind="table", likely=("length",), results=("tows",), topic="Survey")
    ],
    *,
    linf: Annotated[float, Option("L∞")],
    k: float,
    lc: float,
    catch: Annotated[str | int | None, Option("Species", topic="Survey", picks="species")] = None,
    other_lc: Annotated[
        str | float | Sequence[float] | None, Option("Other values of Lc", advanced=True)
    ] = None,
    periods: Annotated[YearsLike | None, Option("Periods to average", "text")] = None,
    area: Annotated[Source | None, Option("Area to compare", "table")] = None,
    swept_area: SweptArea = None,
    swept_area_unit: SweptAreaUnit = None,
    stratum: Stratum = None,
    strata: StrataTable = None,
    divisions: Divisions = None,
    region_name: RegionName = None,
    class_width: Annotated[float | None, Option("Width of a length class", advanced=True)] = None,
    lower_limits: Annotated[bool, Option("Lengths are rounded down", advanced=True)] = False,
    length: Annotated[str | None, Option("Length column", "column", advanced=True)] = None,
    number: Annotated[str | None, Option("Number column", "column", advanced=True)] = None,
    survey: Annotated[str | None, Option("Survey column", "column", advanced=True)] = None,
    repeats: Annotated[
        Repeats | None,
        Option(
            "Rows that are repeated exactly",
            advanced=True,
            words={"once": "Are copies", "add": "Are other fish"},
        ),
    ] = None,
    year: Year = None,
    seed: Seed = 1,
    progress: Progress = silent,
    reading: CatchOptions,
) -> LengthMortality:
    """Estimate total mortality as Z = K (L∞ - mean) / (mean - Lc), by year, survey and region.

    The stock is taken to be at equilibrium, and fish from Lc upwards to be caught equally well.
    Each tow's fish are weighted by its swept area and its stratum, where those are known.

    Parameters
    ----------
    lengths
        A table of year, length and number, with positions or a division column; or a survey's own
        files, or the result folder of `tows`.
    linf
        The asymptotic length, in the unit of the lengths.
    k
        The von Bertalanffy growth rate, per year.
    lc
        The length from which fish are fully caught.
    catch
        The name or code of the species, where the table has several.
    other_lc
        Further values of Lc for the sensitivity analysis, such as 20,25. By default, three around
        Lc.

        A list of numbers will also do.
    periods
        The periods over which to average Z, such as 1999-2003,2010-2012. By default, every five
        years.
    area
        Polygons, such as a closed area. Results are then for inside and outside them.
    divisions
        A NAFO stock code such as 3LNO, to use only those divisions; or a file of your own polygons,
        beyond which fish count as outside and in the whole area. By default, every division that
        the data reach.
    class_width
        The width of a length class, or 0 for exact lengths. By default, the step between the
        lengths of each survey and year.
    lower_limits
        Read each length as the lower limit of its class, not its middle.
    length
        The column of lengths, if it does not have a usual name.
    number
        The column of numbers of fish, if it does not have a usual name, or none if each row is
        one fish.
    survey
        The column of surveys, if it does not have a usual name.
    repeats
        Whether rows that are repeated exactly are copies to take once, or other fish to add.
    seed
        It has no effect, since nothing in this analysis is random.

    Returns
    -------
    LengthMortality
        Z in the table `mortality`, and Z for the other values of Lc in `sensitivity`.

    Examples
    --------
    The sample's true Z is 0.9 in 3N and 0.45 in 3O.

    >>> result = geofish.length_mortality(
    ...     "sample_data/simulated_lengths.csv", linf=50, k=0.335, lc=24.5
    ... )
    >>> result.mortality.groupby("region")["z"].mean().round(2)[["3N", "3O"]].tolist()
    [0.91, 0.46]
    """
    growth = model.Growth(linf, k, lc)
    others = [] if other_lc is None else numbers_in(other_lc, "--other-lc")
    spans = None if periods is None else periods_in(periods, "--periods")
    names = {"length": length, "number": number, "year": year}
    inside = None if area is None else check_area(open_table(area))
    regions, dropping = as_regions(divisions, region_name), reading.drop_invalid
    weighting = Weighting(survey, swept_area, swept_area_unit, stratum, strata, dropping)
    catch = None if catch is None else str(catch)
    rows = read_length_rows(lengths, catch, names, widened(reading))
    spelling = spelling_of(rows.survey, reading)
    checked = check_lengths(rows, weighting, spelling, regions, inside, linf, repeats)
    checked = in_classes(checked, class_width, lower_limits, linf)
    found = model.estimate(rows.table.name, checked.frame, checked.fished, growth, others)
    means = model.period_means(found.sensitivity, spans)
    subject = catch or stem_of(lengths) or "lengths"
    name = species_title(catch) if catch else ""
    return LengthMortality(length_contents(checked, found, means, subject, name))
