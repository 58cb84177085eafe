"""A species' measured and aged fish, from the rows of catch or from tables of their own.

Both come as rows of `tow` (a place among the survey's hauls), sex, length, class_width and
number, with `in_mm` where the name of the column says so.
"""

import numpy as np
import pandas as pd

from geofish.core import account, column_names
from geofish.core.arrays import Flags, Floats, Integers, Labels
from geofish.core.errors import InputError
from geofish.survey.tows.reading import keys, weighings
from geofish.survey.tows.reading.amounts import number_columns
from geofish.survey.tows.reading.files import age_column
from geofish.survey.tows.reading.formats import Format, column_in, usual_column
from geofish.survey.tows.reading.options import TowOptions
from geofish.survey.tows.reading.species import RowSpecies, namings_in, weight_columns
from geofish.survey.tows.reading.survey import SurveyRows, categories_in, length_column
from geofish.tables import numbers, units
from geofish.tables.columns import years_of
from geofish.tables.conditions import choose
from geofish.tables.table import Screen, Table

UNSEXED, OLDEST = "", 200
_SEX = ("sex", "sexe", "fsex", "speciessex", "individualsex", "catchsex")
_SEXES = dict.fromkeys(("m", "male", "mâle", "1"), "M")
_SEXES |= dict.fromkeys(("f", "female", "femelle", "2"), "F")
_NOT_CHOSEN, _NO_HAUL = -1, -2
_CM = {"mm": 0.1, "cm": 1.0}


def number_column(rows: Table, form: Format) -> str | None:
    return usual_column(rows, form.lengths.number, column_names.NUMBER)


def frequencies(rows: Table, form: Format, length: str, number: str | None) -> pd.DataFrame:
    """Give each row's length, class_width and number, raised from the sample to the catch.

    A length is the middle of its class where the format says how wide that is.
    """
    stated = form.lengths
    lengths, width = rows.numbers(length), np.full(len(rows), np.nan)
    count = np.ones(len(rows)) if number is None else rows.numbers(number)
    for name, power in ((stated.times, 1), (stated.over, -1)):
        if column := column_in(rows, name):
            factor = rows.numbers(column)
            count = count * np.where(factor > 0, factor, np.nan) ** power
            account.record(rows.name, "used", f'"{column}", to raise samples to the whole catch')
    if column := column_in(rows, stated.code):
        codes = numbers.as_labels(rows.frame[column])
        to_cm = np.full(len(rows), np.nan)
        for code, meaning in stated.codes.items():
            coded = codes == numbers.as_label(code)
            to_cm[coded], width[coded] = _CM[meaning.unit], meaning.width * _CM[meaning.unit]
        lengths = lengths * to_cm + (width / 2 if stated.lower_limits else 0)
        detail = f'lengths are the middles of their classes in cm, by "{length}" and "{column}"'
        account.record(rows.name, "unit", detail)
    return pd.DataFrame({"length": lengths.round(6), "class_width": width, "number": count})


def by_tow(
    survey: SurveyRows, names: list[str], tows: Labels, as_hauled: Floats
) -> pd.DataFrame | None:
    """Give the named species' numbers at length in each tow. `tows` is blank for any left out."""
    parts = []
    for name in names:
        found = readable_lengths(survey, name)
        if found is not None:
            number = found["number"] * as_hauled[found["tow"]]
            parts.append(found.assign(tow=tows[found["tow"]], species=name, number=number))
    if not parts:
        return None
    table = pd.concat(parts)
    classes = ["tow", "species", "length", "class_width"]
    classes += ["sex"] if (table["sex"] != UNSEXED).any() else []
    groups = table[table["tow"] != ""].groupby(classes, dropna=False, sort=False)
    return groups["number"].sum().reset_index()


def readable_lengths(survey: SurveyRows, name: str) -> pd.DataFrame | None:
    """Give lengths that nobody asked for, whose faults must not stop an analysis of the catch."""
    try:
        return measured_fish(survey, name)
    except InputError as error:
        account.record(survey.hauls.name, "not used", f"the lengths: {error}")
        return None


def measured_fish(survey: SurveyRows, name: str) -> pd.DataFrame | None:
    """Give the numbers at length as the survey writes its catches, or None if it has none."""
    rows, table = survey.rows, survey.fish.lengths
    if table is not None:
        table, tow = _of_species(survey, table, name, survey.fish.named[0], of_lengths=True)
        if (tow == _NO_HAUL).any():
            detail = "rows that match no haul"
            account.record(table.name, "left out", detail, (tow == _NO_HAUL).sum())
    elif rows is not None and length_column(rows, survey.form):
        table, tow = rows.keep(_caught(survey, name)), survey.tow[_caught(survey, name)]
    else:
        return None
    table, tow = table.keep(tow >= 0), tow[tow >= 0]
    if not len(table):
        return None
    counting = number_column(table, survey.form)
    counting = counting or next(iter(number_columns(table, survey.form)), None)
    found = _sizes(table, survey, counting).assign(tow=tow)
    usable = ((found["length"] > 0) & (found["number"] > 0)).to_numpy()
    faulty = (~usable & (found["number"] != 0) & found["length"].notna()).sum()
    if faulty:
        account.record(table.name, "left out", "lengths of 0 or less, or with no number", faulty)
    if survey.fish.lengths is not None:
        found["number"] = found["number"].where(usable)
        found["number"] *= _raising(survey, name, table, found)
    elif counting and not survey.form.lengths.number:
        weighed = _weighings(survey, counting)[_caught(survey, name)].reset_index(drop=True)
        of_catch = weighed["once"] & (
            found.groupby(weighed["part"])["length"].transform("nunique") > 1
        )
        found["number"] = found["number"].mask(of_catch, 1.0)
        usable = usable & (of_catch | weighed["counted"]).to_numpy()
    elif counting and age_column(table, survey.form):
        # A table with a row for each aged fish repeats the number at its length.
        parts = [table.frame[c] for c in categories_in(table, survey.form, TowOptions(), [])]
        group = keys.group_numbers([tow, found["length"], *parts], len(table))
        usable = usable & ~pd.Series(group).duplicated().to_numpy()
    return found[usable].reset_index(drop=True) if usable.any() else None


def aged_fish(survey: SurveyRows, name: str, drop_invalid: bool) -> pd.DataFrame | None:
    """Also give each row's age, and whether that `is_plus`: the least that the fish could be.

    Fish of no known haul have a tow of -1. The column `like` has the hauls that each could be from.
    """
    form, tables = survey.form, survey.fish
    table = tables.aged or tables.lengths or survey.rows
    if table is None or (age_column(table, form) is None and tables.aged is None):
        return None
    column = age_column(table, form) or table.required(None, column_names.AGE, "one called age")
    counting = column_in(table, form.ages.number)
    if not column_in(table, form.ages.age):
        counting = usual_column(table, form.ages.number, column_names.NUMBER)
    if table is survey.rows:
        if counting and _weighings(survey, counting)["once"].any():
            counting = None
        table, tow = table.keep(_caught(survey, name)), survey.tow[_caught(survey, name)]
    else:
        table, tow = _of_species(survey, table, name, any(tables.named), of_lengths=False)
    read = ~numbers.is_missing(table.frame[column])
    if others := (read & (tow == _NOT_CHOSEN)).sum():
        account.record(table.name, "left out", "aged fish of tows that are not used", others)
    read &= tow != _NOT_CHOSEN
    table, tow = table.keep(read), tow[read]
    if not len(table):
        return None
    found = _sizes(table, survey, counting, raised=False).assign(tow=tow.clip(min=-1))
    written = numbers.as_text(table.frame[column])
    found["is_plus"] = written.str.endswith("+").to_numpy(bool)
    if plus := column_in(table, form.ages.plus):
        found["is_plus"] |= numbers.as_labels(table.frame[plus]) == "+"
    ages = pd.to_numeric(written.str.rstrip("+"), errors="coerce").to_numpy(float)
    ages = np.where(np.isnan(ages), table.numbers(column), ages)
    screen = Screen(table, drop_invalid)
    rule = "Ages are whole years. Leave blank any that could not be read, or give --missing."
    screen.reject(~np.isin(ages, np.arange(OLDEST)) | (ages == 99), f'"{column}" is no age', rule)
    kept = (found["length"] > 0) & (found["number"] > 0)
    if not kept.all():
        account.record(table.name, "left out", "ages with no length or no fish", (~kept).sum())
    kept &= screen.finish()[0]
    found = found.assign(age=ages, like=_like(survey, table, tow))[kept]
    account.record(table.name, "used", "aged fish", found["number"].sum())
    return found.astype({"age": int}) if len(found) else None


def _caught(survey: SurveyRows, name: str) -> Flags:
    """Tell the rows of catch that are of a species. Its name may be that of a column."""
    assert survey.rows is not None
    if survey.species and not survey.rows.has(name):
        return survey.species.rows_of(name)
    return np.ones(len(survey.rows), bool)


def _weighings(survey: SurveyRows, column: str) -> pd.DataFrame:
    rows = survey.rows
    assert rows is not None
    return weighings.weighings(survey, rows, column, rows.numbers(column), True, TowOptions())


def _sizes(
    table: Table, survey: SurveyRows, number: str | None, raised: bool = True
) -> pd.DataFrame:
    length = length_column(table, survey.form)
    length = length or table.required(None, column_names.LENGTH, "one called length")
    found = frequencies(table, survey.form, length, number)
    if not raised:
        found["number"] = 1.0 if number is None else table.numbers(number)
    if "class_width" in table.frame:
        found["class_width"] = table.numbers("class_width")
    found["in_mm"] = column_names.spellings(length)[0].endswith("mm")
    sexes = [numbers.as_labels(table.frame[column]) for column in table.find_all(_SEX)[:1]]
    return found.assign(sex=pd.Series(*sexes).map(_SEXES).fillna(UNSEXED) if sexes else UNSEXED)


def _of_species(
    survey: SurveyRows, table: Table, name: str, named: bool, of_lengths: bool
) -> tuple[Table, Integers]:
    """Give a species' rows of a table of its own, and the place of each among the hauls."""
    form = survey.form
    species = RowSpecies(table, namings_in(table, None, form), form)
    if species.namings:
        names = {name, units.subject_of(name), form.catches.code_of(name)}
        if survey.species is not None:
            names |= survey.species.codes_in(_caught(survey, name))
        names |= {each for each in species.known if form.catches.code_of(each) in names}
        table = table.keep(np.any([species.rows_of(each) for each in names], axis=0))
    elif not named and (survey.n_species or len(weight_columns(survey.hauls))) > 1:
        account.record(table.name, "not used", "rows, since no column names their species")
        table = table.keep(np.zeros(len(table), bool))
    own = [c for c in survey.of_catches if table.has(c.column) and not c.is_about(species.columns)]
    if of_lengths and survey.all_categories is not None and not own:
        account.record(table.name, "not used", "rows, among which --keep cannot choose")
        table = table.keep(np.zeros(len(table), bool))
    if not len(table):
        return table, np.zeros(0, int)
    table = table.keep(choose(table, own)[0])
    return table, _hauls_of(survey, table, needed=of_lengths)


def _hauls_of(survey: SurveyRows, table: Table, needed: bool) -> Integers:
    hauls, every = survey.hauls, survey.unchosen or survey.hauls
    shared = keys.shared_columns(hauls, table)
    key = keys.format_key(survey.form, hauls, table)
    key = key or [pair for pair in shared if pair[0] in survey.key]
    if len(key) < max(len(survey.key), 1) or not _places(hauls, table, key)[1].any():
        key = keys.find_key(hauls, table, "Give the columns of a tow the same names in both.")
    place, found = _places(hauls, table, key)
    if keys.tow_numbers(hauls, [column for column, _ in key]).max() + 1 < len(hauls):
        if needed:
            raise InputError(
                f"{table.name} does not say which tow of {hauls.name} each row is from. Give it "
                f"the columns that name a tow. {table.inventory()}"
            )
        return np.full(len(table), _NO_HAUL)
    return np.where(found, place, np.where(_places(every, table, key)[1], _NOT_CHOSEN, _NO_HAUL))


def _places(hauls: Table, table: Table, key: keys.Pairs) -> tuple[Integers, Flags]:
    ours, theirs = keys.joint_numbers(hauls, table, key)
    place = np.full(len(hauls) + len(table), -1)
    place[ours] = np.arange(len(hauls))
    return place[theirs], place[theirs] >= 0


def _like(survey: SurveyRows, table: Table, tow: Integers) -> list[Integers]:
    """Give each row's own haul, or else all those that it could be from."""
    hauls, lost = survey.hauls, tow < 0
    if not lost.any():
        return list(tow[:, None])
    timing = hauls.find_all((*column_names.SEPARATE_SURVEYS, "cruise", "mission", "cruise6"))
    key = [pair for pair in keys.shared_columns(hauls, table) if pair[0] in timing]
    groups = np.concatenate(keys.joint_numbers(hauls, table, key))
    if not key or table.find_all(column_names.YEAR + column_names.DATE):
        years = np.concatenate([years_of(hauls)[1], years_of(table)[1]])
        groups = keys.group_numbers([groups, years], len(groups))
    account.record(table.name, "assumed", "fish of no known haul are of their year", lost.sum())
    like = pd.Series(groups[: len(hauls)]).groupby(groups[: len(hauls)]).indices
    return [
        like.get(group, tow[:0]) if own < 0 else np.array([own])
        for own, group in zip(tow, groups[len(hauls) :], strict=True)
    ]


def _raising(survey: SurveyRows, name: str, table: Table, found: pd.DataFrame) -> Floats:
    """Raise the sample of each sex or size class that was counted apart to the number in it."""
    rows, form = survey.rows, survey.form
    counting = number_columns(rows, form) if rows is not None and survey.species else []
    if rows is None or not counting or column_in(table, form.lengths.times):
        return np.ones(len(table))
    weighed = _weighings(survey, counting[0])
    own = _caught(survey, name) & weighed["counted"].to_numpy()
    categories = [] if weighed["shared"][own].any() else categories_in(rows, form, TowOptions(), [])
    key = [pair for pair in keys.shared_columns(rows, table) if pair[0] in categories]
    parts = np.concatenate(keys.joint_numbers(rows.keep(own), table, key))
    tows = np.concatenate([survey.tow[own], found["tow"]])
    group = keys.group_numbers([tows, parts], len(tows))
    ours, theirs = group[: own.sum()], group[own.sum() :]
    caught = np.bincount(ours, weighed["weight"][own].fillna(0.0), len(group))[theirs]
    sampled = np.bincount(theirs, found["number"].fillna(0.0))[theirs]
    account.record(table.name, "used", f'"{counting[0]}", to raise samples to the whole catch')
    return np.divide(caught, sampled, out=np.ones(len(table)), where=caught * sampled > 0)
