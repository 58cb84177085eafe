"""A species' measured and aged fish, from the rows of catch or from tables of their own.

Both come as rows of `tow` (a place among the survey's hauls), sex, length, class_width and
number, with `in_mm` where the name of the column, or a column length_unit, says so.
"""

import numpy as np
import pandas as pd

from geofish.core import account, column_names
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import InputError
from geofish.survey.tows.reading import keys
from geofish.survey.tows.reading.amounts import number_columns, weight_columns
from geofish.survey.tows.reading.formats import (
    Format,
    age_column,
    category_columns,
    column_in,
    length_column,
    number_column,
)
from geofish.survey.tows.reading.species import RowSpecies, namings_in
from geofish.survey.tows.reading.survey import SurveyRows
from geofish.survey.tows.reading.weighings import Weighings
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
            rows.record("used", f'"{column}", to raise samples to the whole catch')
    if column := column_in(rows, stated.code):
        codes, to_cm = rows.labels(column), np.full(len(rows), np.nan)
        for code, meaning in stated.codes.items():
            coded = codes == numbers.as_label(code)
            to_cm[coded], width[coded] = _CM[meaning.unit], meaning.width * _CM[meaning.unit]
        lengths = lengths * to_cm + (width / 2 if stated.lower_limits else 0)
        detail = f'lengths are the middles of their classes in cm, by "{length}" and "{column}"'
        rows.record("unit", detail)
    return pd.DataFrame({"length": lengths.round(6), "class_width": width, "number": count})


def readable_lengths(survey: SurveyRows, name: str) -> pd.DataFrame | None:
    """Give lengths that nobody asked for, whose faults must not stop an analysis of the catch."""
    try:
        return measured_fish(survey, name)
    except InputError as error:
        survey.hauls.record("not used", f"the lengths: {error}")
        return None


def measured_fish(survey: SurveyRows, name: str) -> pd.DataFrame | None:
    """Give the numbers at length as the survey writes its catches, or None if it has none."""
    form, table = survey.form, survey.fish.lengths
    if table is not None:
        named = survey.fish.asked.lengths is not None
        table, tow = _of_species(survey, table, name, named, of_lengths=True)
        table.record("left out", "rows that match no haul", tow == _NO_HAUL)
        table, tow = table.keep(tow >= 0), tow[tow >= 0]
    elif survey.rows is not None and length_column(survey.rows, form):
        table, tow = survey.rows.keep(_caught(survey, name)), survey.tow[_caught(survey, name)]
    if not table:
        return None
    counting = number_column(table, form) or next(iter(number_columns(table, form)), None)
    found = _sizes(table, form, counting).assign(tow=tow)
    usable = ((found["length"] > 0) & (found["number"] > 0)).to_numpy()
    faulty = ~usable & (found["number"] != 0) & found["length"].notna()
    table.record("left out", "lengths of 0 or less, or with no number", faulty)
    if survey.fish.lengths is not None:
        found["number"] = found["number"].where(usable)
        found["number"] *= _raising(survey, name, table, found)
    elif counting and not form.lengths.number:
        weighed = Weighings(survey, counting, True).frame()
        weighed = weighed[_caught(survey, name)].reset_index(drop=True)
        several = found.groupby(weighed["part"])["length"].transform("nunique") > 1
        of_catch = weighed["once"] & several
        found["number"] = found["number"].mask(of_catch, 1.0)
        usable = usable & (of_catch | weighed["counted"]).to_numpy()
    elif counting and age_column(table, form):
        # A table with a row for each aged fish repeats the number at its length.
        classes = keys.groups(table, category_columns(table, form), tow, found["length"])
        usable = usable & ~keys.later(classes)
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
        counting = counting or table.first(column_names.NUMBER)
    if table is survey.rows:
        if counting and Weighings(survey, counting, True).frame()["once"].any():
            counting = None
        table, tow = table.keep(_caught(survey, name)), survey.tow[_caught(survey, name)]
    else:
        named = tables.asked.lengths is not None or tables.asked.aged is not None
        table, tow = _of_species(survey, table, name, named, of_lengths=False)
    read, chosen = ~table.is_blank(column), tow != _NOT_CHOSEN
    table.record("left out", "aged fish of tows that are not used", read & ~chosen)
    table, tow = table.keep(read & chosen), tow[read & chosen]
    if not table:
        return None
    found = _sizes(table, form, counting).assign(tow=tow.clip(min=-1))
    found["number"] = 1.0 if counting is None else table.numbers(counting)  # They are not raised.
    written = numbers.as_text(table.frame[column])
    found["is_plus"] = written.str.endswith("+").to_numpy(bool)
    if plus := column_in(table, form.ages.plus):
        found["is_plus"] |= table.labels(plus) == "+"
    ages = pd.to_numeric(written.str.rstrip("+"), errors="coerce").to_numpy(float)
    ages = np.where(np.isnan(ages), table.numbers(column), ages)
    screen = Screen(table, drop_invalid)
    rule = "Ages are whole years. Leave blank any that could not be read, or give --missing."
    screen.reject(~np.isin(ages, np.arange(OLDEST)) | (ages == 99), f'"{column}" is no age', rule)
    kept = (found["length"] > 0) & (found["number"] > 0)
    table.record("left out", "ages with no length or no fish", ~kept)
    kept &= screen.finish()[0]
    found = found.assign(age=ages, like=_like(survey.hauls, table, tow))[kept]
    account.record(table.name, "used", "aged fish", found["number"].sum())
    return found.astype({"age": int}) if len(found) else None


def _caught(survey: SurveyRows, name: str) -> Flags:
    """Tell the rows of catch that are of a species. Its name may be that of a column."""
    if survey.species and not survey.catches.has(name):
        return survey.species.rows_of(name)
    return np.ones(len(survey.catches), bool)


def _sizes(table: Table, form: Format, number: str | None) -> pd.DataFrame:
    length, sex = length_column(table, form), table.first(_SEX)
    length = length or table.required(None, column_names.LENGTH, "one called length")
    found = frequencies(table, form, length, number)
    if "class_width" in table.frame:
        found["class_width"] = table.numbers("class_width")
    found["in_mm"] = column_names.spellings(length)[0].endswith("mm")
    if "length_unit" in table.frame:
        found["in_mm"] |= table.labels("length_unit") == "mm"
    found["sex"] = pd.Series(table.labels(sex)).map(_SEXES).fillna(UNSEXED) if sex else UNSEXED
    return found


def _of_species(
    survey: SurveyRows, table: Table, name: str, named: bool, of_lengths: bool
) -> tuple[Table, Integers]:
    """Give a species' rows of a table of its own, and the place of each among the hauls."""
    form, none = survey.form, np.zeros(0, int)
    species = RowSpecies(table, namings_in(table, None, form), form)
    if species.namings:
        names = {name, units.subject_of(name), form.catches.code_of(name)}
        if survey.species is not None:
            names |= survey.species.codes_in(_caught(survey, name))
        names |= {each for each in species.known if form.catches.code_of(each) in names}
        table = table.keep(np.any([species.rows_of(each) for each in names], axis=0))
    elif not named and (survey.n_species or len(weight_columns(survey.hauls))) > 1:
        table.record("not used", "rows, since no column names their species")
        table = table.keep(none)
    own = [c for c in survey.of_catches if table.has(c.column) and not c.is_about(species.columns)]
    if of_lengths and survey.all_categories is not None and not own:
        table.record("not used", "rows, among which --keep cannot choose")
        table = table.keep(none)
    if not table:
        return table, none
    table = table.keep(choose(table, own)[0])
    return table, _hauls_of(survey, table, needed=of_lengths)


def _hauls_of(survey: SurveyRows, table: Table, needed: bool) -> Integers:
    hauls = survey.hauls
    key = keys.format_key(survey.form, hauls, table) or keys.shared_columns(
        hauls, table, survey.key
    )
    if len(key) < max(len(survey.key), 1) or (_places(hauls, table, key) < 0).all():
        key = keys.find_key(hauls, table, "Give the columns of a tow the same names in both.")
    if keys.later(keys.tow_numbers(hauls, [column for column, _ in key])).any():
        if needed:
            raise InputError(
                f"{table.name} does not say which tow of {hauls.name} each row is from. Give it "
                f"the columns that name a tow. {table.inventory()}"
            )
        return np.full(len(table), _NO_HAUL)
    place, unchosen = _places(hauls, table, key), _places(survey.unchosen or hauls, table, key) >= 0
    return np.where(place >= 0, place, np.where(unchosen, _NOT_CHOSEN, _NO_HAUL))


def _places(hauls: Table, table: Table, key: keys.Pairs) -> Integers:
    ours, theirs = keys.joint_numbers(hauls, table, key)
    place = np.full(len(hauls) + len(table), -1)
    place[ours] = np.arange(len(hauls))
    return place[theirs]


def _like(hauls: Table, table: Table, tow: Integers) -> list[Integers]:
    """Give each row's own haul, or else all those that it could be from."""
    if (tow >= 0).all():
        return list(tow[:, None])
    timing = hauls.find_all((*column_names.SEPARATE_SURVEYS, "cruise", "mission", "cruise6"))
    key = keys.shared_columns(hauls, table, timing)
    groups = np.concatenate(keys.joint_numbers(hauls, table, key))
    if not key or table.find_all(column_names.YEAR + column_names.DATE):
        years = np.concatenate([years_of(hauls)[1], years_of(table)[1]])
        groups = keys.group_numbers([groups, years], len(groups))
    table.record("assumed", "fish of no known haul are of their year", tow < 0)
    ours, theirs = np.split(groups, [len(hauls)])
    like = pd.Series(ours).groupby(ours).indices
    pairs = zip(tow, theirs, strict=True)
    return [like.get(group, tow[:0]) if own < 0 else np.array([own]) for own, group in pairs]


def _raising(survey: SurveyRows, name: str, table: Table, found: pd.DataFrame) -> Floats:
    """Raise the sample of each sex or size class that was counted apart to the number in it."""
    rows, form = survey.catches, survey.form
    counting = number_columns(rows, form) if survey.species else []
    if not counting or column_in(table, form.lengths.times):
        return np.ones(len(table))
    weighed = Weighings(survey, counting[0], True).frame()
    own = _caught(survey, name) & weighed["counted"].to_numpy()
    categories = [] if weighed["shared"][own].any() else category_columns(rows, form)
    key = keys.shared_columns(rows, table, categories)
    parts = np.concatenate(keys.joint_numbers(rows.keep(own), table, key))
    tows = np.concatenate([survey.tow[own], found["tow"]])
    ours, theirs = np.split(keys.group_numbers([tows, parts], len(tows)), [own.sum()])
    caught = np.bincount(ours, weighed["amount"][own].fillna(0.0), len(tows))[theirs]
    sampled = np.bincount(theirs, found["number"].fillna(0.0))[theirs]
    table.record("used", f'"{counting[0]}", to raise samples to the whole catch')
    return np.divide(caught, sampled, out=np.ones(len(table)), where=caught * sampled > 0)
