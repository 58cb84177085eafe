"""Reading a survey whole: its tows, their catches and effort, and what looks wrong with them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import msgspec
import numpy as np
import pandas as pd

from geofish.core import account, events
from geofish.core.arrays import Flags, Floats
from geofish.core.errors import InputError, Question
from geofish.core.text import listed
from geofish.geo.projection import CrsLike
from geofish.results.result import Result
from geofish.survey.tows.reading import cautions, copies, zeros
from geofish.survey.tows.reading.amounts import weight_columns
from geofish.survey.tows.reading.catches import CatchReader, TowCatches, distinct_tows
from geofish.survey.tows.reading.checked import Checked, as_checked, is_tidy
from geofish.survey.tows.reading.effort import Effort, read_effort
from geofish.survey.tows.reading.files import (
    Files,
    FishFiles,
    FishTables,
    Wanted,
    blanked,
    find_files,
)
from geofish.survey.tows.reading.formats import column_in
from geofish.survey.tows.reading.options import (
    DROP,
    FILL,
    EffortOptions,
    HaulOptions,
    TowOptions,
    flags_given,
    widened,
)
from geofish.survey.tows.reading.places import places_of
from geofish.survey.tows.reading.survey import SurveyRows, open_survey
from geofish.survey.tows.tows import Tows
from geofish.tables import units
from geofish.tables.columns import Names, names_in, read_years
from geofish.tables.positions import check_plausible
from geofish.tables.sources import Source, open_table
from geofish.tables.subsets import valid_values
from geofish.tables.table import Screen, Table

TowSource = Result | Tows | list[Tows] | Source
_FOR_OWN_FILES = (
    *("catches", "species_column", "weight_column", "catch_unit", "catch_per", "raised_to_hour"),
    *("cruises", "survey_format", "categories", "repeats"),
)


@dataclass(frozen=True, eq=False)
class OpenedSurvey:
    """A survey's files, read once, from which species can be taken one after another."""

    rows: SurveyRows
    account: account.Account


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

    @cached_property
    def table(self) -> Table:
        return self.survey.hauls.keep(self.kept)

    def by_haul(self, values: Floats | pd.Series) -> Floats:
        """Spread a value for each tow over all the survey's hauls, with NaN for the others."""
        spread = np.full(len(self.kept), np.nan)
        spread[self.kept] = values
        return spread


def open_any(
    source: TowSource,
    options: TowOptions,
    wanted: Wanted,
    checked: Checked | None,
    fish: FishFiles | None = None,
) -> Files:
    if checked is not None:
        if given := flags_given(options, _FOR_OWN_FILES):
            fault = f"{given[0]} is for a survey's own files."
            raise InputError(f"{fault} These tows have been read already.")
        table = blanked(checked.table, checked.form, options)
        return Files(checked.form, table, None, checked.strata, checked.warnings, checked)
    files = find_files(cast(Source, source), options, wanted, fish)
    if files.form.keep or files.form.keep_rules or is_tidy(files.hauls):
        return files
    valid = valid_values(files.hauls, options.keep)
    return replace(files, form=msgspec.structs.replace(files.form, keep=valid))


def read_hauls(source: TowSource, year: str | None, options: HaulOptions) -> SurveyRows:
    """Give the tows alone, for an analysis of something measured at them."""
    whole = widened(options)
    return open_survey(open_any(source, whole, None, as_checked(source)), whole, None, year)


def open_files(
    source: TowSource,
    asked: list[str],
    year: str | None,
    options: EffortOptions,
    fish: FishFiles | None = None,
) -> OpenedSurvey:
    with account.opened() as read:
        files = open_any(source, options, asked, as_checked(source), fish)
        if fish is not None:
            lengths, aged = (
                _fish_table(files, name, fish, options) for name in ("lengths", "aged")
            )
            files = replace(files, fish=FishTables(lengths, aged, fish))
        return OpenedSurvey(open_survey(files, options, asked, year), read)


def _fish_table(files: Files, name: str, asked: FishFiles, options: TowOptions) -> Table | None:
    """Take the table that the user named, or else that of a `tows` result or of the survey."""
    given = getattr(asked, name)
    if given is not None:
        return blanked(open_table(given), files.form, options)
    table = files.checked.stored(name) if files.checked else getattr(files.fish, name)
    return table and blanked(table, files.form, options)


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
    survey, hauls = source.rows, source.rows.hauls
    columns = _catch_columns(survey, catch, several, strict)
    options, of_effort = _as_answered(survey.checked, options)
    screen = Screen(hauls, options.drop_invalid)
    lon, lat = places_of(survey, screen, options, crs)
    years = read_years(screen, year or column_in(hauls, survey.form.year))
    catches = _read_catches(CatchReader(survey, years, options), screen, columns)
    was_sound = not screen.bad.any()
    rates = [each.column for each in catches]
    effort = read_effort(survey, screen, of_effort, rates, strict and needs_effort)
    catches = [_as_hauled(each, effort, screen) for each in catches]
    try:
        kept, dropped = screen.finish()
    except InputError as error:
        if not was_sound or screen.bad.all():
            raise
        # Where only effort is missing, there is a choice of what to do about it.
        raise Question(str(error), [FILL, DROP]).about(*error.rows) from None
    warnings = [*survey.warnings, *dropped, *effort.warnings]
    warnings += [note for each in catches for note in each.warnings]
    if catches:
        kept, notes = zeros.recorded_tows(survey, years, kept, options.blank_is_zero)
        known = np.isfinite([each.amount for each in catches])
        kept, warnings = kept & (known.all(0) if strict else known.any(0)), warnings + notes
    if not kept.any():
        raise InputError(f"{hauls.name}: no tow has a known catch. Check the weights.")
    frame = pd.DataFrame({"year": years, "lon": lon, "lat": lat})
    frame = frame.assign(swept_km2=effort.swept_km2, hours=effort.hours)
    kept, amounts = distinct_tows(survey, frame, catches, kept, options.copies)
    catches = [each.of_tows(amount, kept) for each, amount in zip(catches, amounts, strict=True)]
    frame = frame[kept].reset_index(drop=True).astype({"year": int})
    separate_by = survey.separating(options.separate_by)
    names, lacking = _names(survey, catches, options.name), effort.lacking if needs_effort else []
    reading = WholeSurvey(survey, kept, frame, catches, effort, warnings, [], separate_by, names)
    reading.doubts.extend(lacking + _doubts(reading, options, of_effort.as_written))
    hauls.record("used", "tows", len(frame))
    account.record_years(_by_year(reading))
    events.watcher().tows_read(reading)
    return reading


def _as_answered(
    checked: Checked | None, options: EffortOptions
) -> tuple[EffortOptions, EffortOptions]:
    """Add what was settled when tows were first read. Give the options for effort apart."""
    if checked is None:
        return options, options
    own = options
    if checked.vetted:
        own = replace(options, as_written=True, copies="keep", positions_as_written=True)
    if options.swept_area or options.distance or options.width:
        return own, options
    per_hour = options.per_hour or checked.per_hour
    return own, replace(options, as_written=own.as_written, per_hour=per_hour)


def _catch_columns(
    survey: SurveyRows, catch: Names | None, several: bool, strict: bool
) -> dict[str, str]:
    hauls, species, checked = survey.hauls, survey.in_file, survey.checked
    if checked is not None and (strict or checked.catches):
        return checked.columns(catch, several)
    if catch is not None:
        known = [*hauls.frame.columns, *(species.known if species else ())]
        names = names_in(catch if several else [str(catch)], "--catch", known)
        return {name: name for name in names}
    if is_tidy(hauls) and hauls.frame.columns[4] in ("catch_kg", "catch_number"):
        return {hauls.frame.columns[4]: hauls.frame.columns[4]}
    if not strict:
        return {}
    if species is not None:
        raise InputError(f"Give a species with --catch. The commonest are {species.commonest()}.")
    likely = listed(weight_columns(survey.catches), last=" or ", quoted=True)
    example = f", such as {likely}" if likely else ""
    raise InputError(f"Name the column of catches with --catch{example}. {hauls.inventory()}")


def _read_catches(reader: CatchReader, screen: Screen, columns: dict[str, str]) -> list[TowCatches]:
    """Tows that have been read before say themselves which of their catches are counts."""
    checked, found = reader.survey.checked, {}
    for name, column in columns.items():
        if checked is None or column not in checked.catches.values():
            catch = reader.read(column, screen)
        elif reader.options.numbers and column not in checked.counts:
            raise InputError(
                f'{checked.table.name} holds the weights of "{name}". Give --numbers with the '
                "survey's own files."
            )
        else:
            plain = replace(reader, options=replace(reader.options, numbers=False))
            catch = plain.read(column, screen)
            own = replace(catch.column, counts=column in checked.counts)
            catch = replace(catch, name=name, column=own)
        found[catch.name] = catch
    return list(found.values())


def _as_hauled(catch: TowCatches, effort: Effort, screen: Screen) -> TowCatches:
    amount = np.where(catch.amount == 0, 0.0, catch.amount * effort.behind(catch.column.per))
    screen.reject(
        np.isnan(amount) & ~np.isnan(catch.amount) & ~screen.bad,
        "the catch is divided by an effort that is missing",
        "It cannot be brought back to as hauled. --fill-gaps takes the effort from like tows.",
    )
    return replace(catch, amount=amount)


def _names(survey: SurveyRows, catches: list[TowCatches], given: Names | None) -> dict[str, str]:
    if given is None:
        return {each.name: _name(survey, each.name) for each in catches}
    is_one = len(catches) <= 1 and isinstance(given, str)
    names = [str(given).strip()] if is_one else names_in(given, "--name")
    if len(names) != len(catches):
        raise InputError("Give --name one name for each species of --catch, in the same order.")
    return {each.name: name for each, name in zip(catches, names, strict=True)}


def _name(survey: SurveyRows, catch: str) -> str:
    stated, earlier = survey.form.catches, survey.checked.names if survey.checked else {}
    code, known = stated.code_of(catch), {stated.code_of(c): name for c, name in earlier.items()}
    if name := known.get(code) or stated.common_names().get(code):
        return name
    written = survey.in_file.name_of(catch) if survey.in_file else ""
    if written and "_" not in written:
        return written.lower() if written.isupper() else written
    if catch.isdigit() and not written:
        return f"species {catch}"
    return units.subject_of(written or catch)


def _doubts(reading: WholeSurvey, options: TowOptions, effort_settled: bool) -> list[str]:
    """Ask of what looks wrong with the tows, and give what is only uncertain."""
    survey, table, frame, catches = reading.survey, reading.table, reading.frame, reading.catches
    lon, lat = frame["lon"].to_numpy(), frame["lat"].to_numpy()
    notes = check_plausible(table, lon, lat, options.positions_as_written)
    notes += cautions.check_sweeps(table, frame, effort_settled or bool(survey.form.recognised_by))
    for catch in catches:
        unit_is_known = bool(options.catch_unit or survey.form.unit(catch.column.name))
        if not (options.as_written or catch.counts):
            cautions.check_catches(table, frame, catch, unit_is_known)
    if catches and options.copies != "keep":
        copies.ask_of_years(table.name, frame, catches[0].amount)
    if survey.checked is None and not options.no_empty_tows:
        for catch in catches:
            zeros.ask_for_empty_tows(survey, catch)
    return notes


def _by_year(reading: WholeSurvey) -> list[dict[str, object]]:
    frame, means = reading.frame, pd.DataFrame()
    for catch in reading.catches[:6]:
        means[f"Mean catch of {catch.name}{'' if catch.counts else ' (kg)'}"] = catch.amount
    if reading.effort.per_hour:
        means["Mean duration (minutes)"] = 60 * frame["hours"]
    else:
        means["Mean swept area (km²)"] = frame["swept_km2"]
    years = means.groupby(frame["year"].rename("Year"))
    table = years.size().to_frame("Tows").join(years.mean().dropna(axis=1, how="all")).reset_index()
    return table.astype(object).where(table.notna(), None).to_dict("records")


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
    effort, found = frame["hours" if per_hour else "swept_km2"], []
    for each in reading.catches:
        observed = frame[["year", "lon", "lat"]].assign(amount=each.amount, effort=effort)
        tows = Tows(
            observed.assign(is_trace=each.trace) if each.trace.any() else observed,
            each.name,
            (*reading.warnings, *reading.doubts),
            reading.table,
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
        found.append(tows)
    return found
