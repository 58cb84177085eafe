"""Reading a survey whole: its tows, their catches and effort, and what looks wrong with them."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from geofish.core import account, events
from geofish.core.arrays import Flags, Floats
from geofish.core.errors import InputError, Question
from geofish.core.text import listed
from geofish.geo.projection import CrsLike
from geofish.results.result import Result
from geofish.survey.tows.reading import cautions, copies, zeros
from geofish.survey.tows.reading.catches import TowCatches, read_catch
from geofish.survey.tows.reading.checked import Checked, as_checked
from geofish.survey.tows.reading.effort import DROP, FILL, Effort, read_effort
from geofish.survey.tows.reading.files import (
    Files,
    FishFiles,
    FishTables,
    Wanted,
    blanked,
    find_files,
    with_valid_hauls,
)
from geofish.survey.tows.reading.formats import column_in
from geofish.survey.tows.reading.options import (
    EffortOptions,
    HaulOptions,
    TowOptions,
    flags_given,
    widened,
)
from geofish.survey.tows.reading.places import read_places
from geofish.survey.tows.reading.species import weight_columns
from geofish.survey.tows.reading.survey import SurveyRows, open_survey
from geofish.survey.tows.reading.tidy import is_tidy
from geofish.survey.tows.tows import Tows
from geofish.tables import units
from geofish.tables.columns import Names, names_in, read_years
from geofish.tables.positions import check_plausible
from geofish.tables.sources import Source, open_table
from geofish.tables.table import Screen

TowSource = Result | Tows | list[Tows] | Source
_FOR_OWN_FILES = (
    *("catches", "species_column", "weight_column", "catch_unit", "catch_per", "raised_to_hour"),
    *("cruises", "survey_format", "categories", "repeats"),
)


@dataclass(frozen=True)
class WholeSurvey:
    """`frame` has year, lon, lat, swept_km2 and hours, for the tows of `survey` that are `kept`.

    `warnings` are about how they were read, and `doubts` can be found again from the tows.
    """

    survey: SurveyRows
    kept: Flags
    frame: pd.DataFrame
    catches: list[TowCatches]
    effort: Effort
    warnings: list[str]
    doubts: list[str]
    separate_by: str | None
    names: dict[str, str]
    """What titles call each catch."""


def open_any(
    source: TowSource,
    options: TowOptions,
    wanted: Wanted,
    checked: Checked | None,
    fish: FishFiles | None = None,
) -> Files:
    if checked is None:
        return with_valid_hauls(find_files(cast(Source, source), options, wanted, fish), options)
    if given := flags_given(options, _FOR_OWN_FILES):
        raise InputError(
            f"{given[0]} is for a survey's own files. These tows have been read already."
        )
    table = blanked(checked.table, checked.form, options)
    return Files(checked.form, table, None, checked.strata, checked.warnings, True)


@dataclass(frozen=True, eq=False)
class OpenedSurvey:
    """A survey's files, read once, from which species can be taken one after another."""

    rows: SurveyRows
    checked: Checked | None
    account: account.Account


def open_files(
    source: TowSource,
    asked: list[str],
    year: str | None,
    options: EffortOptions,
    fish: FishFiles | None = None,
) -> OpenedSurvey:
    with account.opened() as read:
        checked = as_checked(source)
        files = open_any(source, options, asked, checked, fish)
        if fish is not None:
            files = replace(files, fish=_fish_tables(files, fish, checked, options))
        rows = open_survey(files, options, asked, year, [options.swept_area])
    return OpenedSurvey(rows, checked, read)


def _fish_tables(
    files: Files, asked: FishFiles, checked: Checked | None, options: TowOptions
) -> FishTables:
    """Take the tables that the user named, or else those of the survey or of a `tows` result."""
    result, tables = checked.result if checked else None, []
    for name, given, table in (
        ("lengths", asked.lengths, files.fish.lengths),
        ("aged", asked.aged, files.fish.aged),
    ):
        if given is not None:
            table = open_table(given)
        elif result is not None and result.summary["tows"].get(name):
            table = replace(result.table(name), name=f"{result.name}/{name}.csv")
        tables.append(table and blanked(table, files.form, options))
    return FishTables(tables[0], tables[1], (asked.lengths is not None, asked.aged is not None))


def read_survey(
    source: TowSource | OpenedSurvey,
    catch: Names | None,
    year: str | None,
    options: EffortOptions,
    *,
    crs: CrsLike | None = None,
    several: bool = False,
    strict: bool = True,
    needs_effort: bool = True,
    fish: FishFiles | None = None,
) -> WholeSurvey:
    """Unless `strict`, there need be no catch and no effort."""
    if not isinstance(source, OpenedSurvey):
        asked = [] if catch is None else names_in(catch if several else [str(catch)], "--catch")
        source = open_files(source, asked, year, options, fish)
    account.include(source.account)
    survey, checked = source.rows, source.checked
    columns = _catch_columns(survey, checked, catch, several, strict)
    screen = Screen(survey.hauls, options.drop_invalid)
    lon, lat, notes = read_places(survey, screen, options, crs)
    years = read_years(screen, year or column_in(survey.hauls, survey.form.year))
    measures = options
    remeasured = bool(options.swept_area or options.distance or options.width)
    if checked is None:
        catches = [read_catch(survey, screen, years, name, options) for name in columns.values()]
    else:
        if checked.vetted:  # Whatever was in doubt has been answered.
            options = replace(options, as_written=True, copies="keep", positions_as_written=True)
        if not remeasured:
            measures = replace(
                measures,
                as_written=options.as_written,
                per_hour=options.per_hour or checked.per_hour,
            )
        catches = [
            _read_again(survey, screen, years, checked, *c, options) for c in columns.items()
        ]
    catches = list({each.name: each for each in catches}.values())
    before = screen.bad.copy()
    effort = read_effort(survey, screen, measures, catches, strict and needs_effort)
    effort = effort if needs_effort else replace(effort, lacking=[])
    catches = [_as_hauled(each, effort, screen) for each in catches]
    kept, dropped = _finished(screen, of_effort=not before.any())
    warnings = [*survey.warnings, *dropped, *notes, *effort.warnings]
    warnings += [note for each in catches for note in each.warnings]
    measured = {"swept_km2": effort.swept_km2, "hours": effort.hours}
    frame = pd.DataFrame({"year": years, "lon": lon, "lat": lat} | measured)
    if catches:
        unrecorded, notes = zeros.unrecorded_tows(survey, years, kept, options)
        warnings += notes
        known = np.isfinite([each.kg for each in catches])
        kept = kept & ~unrecorded & (known.all(axis=0) if strict else known.any(axis=0))
    if not kept.any():
        raise InputError(f"{survey.hauls.name}: no tow has a known catch. Check the weights.")
    kept, amounts = copies.distinct_tows(survey, frame, catches, kept, options)
    catches = [_of_tows(each, kg, kept) for each, kg in zip(catches, amounts, strict=True)]
    frame = frame[kept].reset_index(drop=True).astype({"year": int})
    separate_by, names = (
        separating(survey, checked, options),
        _names(survey, checked, catches, options),
    )
    reading = WholeSurvey(survey, kept, frame, catches, effort, warnings, [], separate_by, names)
    doubts = _doubts(reading, options, measures.as_written)
    if checked is None:
        for each in catches:
            zeros.ask_for_empty_tows(survey, each, options)
    account.record(survey.hauls.name, "used", "tows", len(frame))
    account.record_years(_by_year(reading))
    reading = replace(reading, doubts=doubts)
    events.watcher().tows_read(reading)
    return reading


def _names(
    survey: SurveyRows, checked: Checked | None, catches: list[TowCatches], options: TowOptions
) -> dict[str, str]:
    if options.name is None:
        return {each.name: _name(survey, checked, each.name) for each in catches}
    several = len(catches) > 1 or not isinstance(options.name, str)
    names = names_in(options.name, "--name") if several else [str(options.name).strip()]
    if len(names) != len(catches):
        raise InputError("Give --name one name for each species of --catch, in the same order.")
    return {each.name: name for each, name in zip(catches, names, strict=True)}


def _name(survey: SurveyRows, checked: Checked | None, catch: str) -> str:
    stated = survey.form.catches
    code = stated.code_of(catch)
    earlier = {} if checked is None else {stated.code_of(c): n for c, n in checked.names.items()}
    name = earlier.get(code) or stated.common_names().get(code)
    if name:
        return name
    written = survey.in_file.name_of(catch) if survey.in_file else ""
    if written and "_" not in written:
        return written.lower() if written.isupper() else written
    return (
        f"species {catch}"
        if catch.isdigit() and not written
        else units.subject_of(written or catch)
    )


def _finished(screen: Screen, of_effort: bool) -> tuple[Flags, tuple[str, ...]]:
    """Where only effort is missing, there is a choice of what to do about it."""
    try:
        return screen.finish()
    except InputError as error:
        if not of_effort or screen.bad.all():
            raise
        raise Question(str(error), [FILL, DROP]) from None


def _of_tows(catch: TowCatches, kg: Floats, kept: Flags) -> TowCatches:
    heaviest = None if catch.heaviest_kg is None else catch.heaviest_kg[kept]
    trace = catch.trace & (kg == catch.kg)
    return replace(catch, kg=kg[kept], trace=trace[kept], heaviest_kg=heaviest)


def separating(survey: SurveyRows, checked: Checked | None, options: HaulOptions) -> str | None:
    """Give the column that the user said separates surveys, or "none"."""
    given = options.separate_by
    if given is None:
        stated = column_in(survey.hauls, survey.form.separate_by)
        return stated if checked is None else checked.separate_by
    return "none" if given.lower() == "none" else survey.hauls.column(given, "--separate-by")


def _read_again(
    survey: SurveyRows,
    screen: Screen,
    years: Floats,
    checked: Checked,
    name: str,
    column: str,
    options: TowOptions,
) -> TowCatches:
    if column not in checked.catches.values():
        return read_catch(survey, screen, years, column, options)
    counts = column in checked.counts
    if options.numbers and not counts:
        raise InputError(
            f'{checked.table.name} holds the weights of "{name}". Give --numbers with the '
            "survey's own files."
        )
    catch = read_catch(survey, screen, years, column, replace(options, numbers=False))
    return replace(catch, name=name, amount=replace(catch.amount, counts=counts))


def _catch_columns(
    survey: SurveyRows, checked: Checked | None, catch: Names | None, several: bool, strict: bool
) -> dict[str, str]:
    if checked is not None and (strict or checked.catches):
        return checked.columns(catch, several)
    hauls, species = survey.hauls, survey.in_file
    if catch is not None:
        known = [*hauls.frame.columns, *(species.known if species else ())]
        return {
            name: name for name in names_in(catch if several else [str(catch)], "--catch", known)
        }
    if is_tidy(hauls) and hauls.frame.columns[4] in ("catch_kg", "catch_number"):
        return {hauls.frame.columns[4]: hauls.frame.columns[4]}
    if not strict:
        return {}
    if species is not None:
        raise InputError(f"Give a species with --catch. The commonest are {species.commonest()}.")
    likely = listed(weight_columns(survey.rows or hauls), last=" or ", quoted=True)
    example = f", such as {likely}" if likely else ""
    raise InputError(f"Name the column of catches with --catch{example}. {hauls.inventory()}")


def _as_hauled(catch: TowCatches, effort: Effort, screen: Screen) -> TowCatches:
    kg = np.where(catch.kg == 0, 0.0, catch.kg * effort.behind(catch.amount.per))
    screen.reject(
        np.isnan(kg) & ~np.isnan(catch.kg) & ~screen.bad,
        "the catch is divided by an effort that is missing",
        "It cannot be brought back to as hauled. --fill-gaps takes the effort from like tows.",
    )
    return replace(catch, kg=kg)


def _by_year(reading: WholeSurvey) -> list[dict[str, object]]:
    frame = reading.frame
    table = frame.groupby("year").size().to_frame("Tows")
    for catch in reading.catches[:6]:
        unit = "" if catch.counts else " (kg)"
        table[f"Mean catch of {catch.name}{unit}"] = (
            pd.Series(catch.kg).groupby(frame["year"]).mean()
        )
    if reading.effort.per_hour:
        table["Mean duration (minutes)"] = 60 * frame.groupby("year")["hours"].mean()
    else:
        table["Mean swept area (km²)"] = frame.groupby("year")["swept_km2"].mean()
    table = table.dropna(axis=1, how="all").rename_axis("Year").reset_index()
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _doubts(reading: WholeSurvey, options: TowOptions, settled: bool) -> list[str]:
    """Ask of what looks wrong with the tows, and give what is only uncertain.

    The effort is `settled` if the user has confirmed it.
    """
    survey, frame, form = reading.survey, reading.frame, reading.survey.form
    table = survey.hauls.keep(reading.kept)
    notes = [*reading.effort.lacking]
    lon, lat = frame["lon"].to_numpy(), frame["lat"].to_numpy()
    notes += check_plausible(table, lon, lat, options.positions_as_written)
    notes += cautions.check_sweeps(table, frame, settled or bool(form.recognised_by))
    for catch in reading.catches:
        cautions.check_catches(table, frame, catch, form.unit(catch.column) is not None, options)
    if reading.catches and options.copies != "keep":
        copies.ask_of_copied_years(table.name, frame, reading.catches[0].kg)
    return notes


def read_catches(
    source: TowSource,
    catch: Names | None,
    swept_area: str | float | None,
    swept_area_unit: str | None,
    year: str | None,
    options: TowOptions,
    *,
    crs: CrsLike | None = None,
    several: bool = False,
    needs_effort: bool = True,
) -> list[Tows]:
    """Give the same tows once for each catch."""
    options = widened(options, swept_area, swept_area_unit)
    with account.opened() as read:
        reading = read_survey(
            source, catch, year, options, crs=crs, several=several, needs_effort=needs_effort
        )
    return tows_of(reading, options, read)


def tows_of(reading: WholeSurvey, options: TowOptions, read: account.Account) -> list[Tows]:
    survey, frame, per_hour = reading.survey, reading.frame, reading.effort.per_hour
    effort = frame["hours" if per_hour else "swept_km2"]
    return [
        Tows(
            frame[["year", "lon", "lat"]].assign(
                catch_kg=each.kg,
                swept_km2=effort,
                **({"is_trace": each.trace} if each.trace.any() else {}),
            ),
            each.name,
            (*reading.warnings, *reading.doubts),
            survey.hauls.keep(reading.kept),
            options.drop_invalid,
            read,
            "hour" if per_hour else "km2",
            survey.form,
            survey.key,
            survey.strata,
            each.counts,
            reading.separate_by,
            reading.names[each.name],
        )
        for each in reading.catches
    ]


def read_hauls(source: TowSource, year: str | None, options: HaulOptions) -> SurveyRows:
    """Give the tows alone, for an analysis of something measured at them."""
    whole = widened(options)
    return open_survey(open_any(source, whole, None, as_checked(source)), whole, None, year)
