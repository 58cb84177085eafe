"""The area that each tow swept, and how long it lasted."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geofish.core import account, column_names
from geofish.core.arrays import Flags, Floats
from geofish.core.column_names import spellings
from geofish.core.errors import Choice, InputError, Question
from geofish.core.messages import Message, Rank
from geofish.core.text import listed
from geofish.survey.tows.reading import keys
from geofish.survey.tows.reading.amounts import CatchColumn
from geofish.survey.tows.reading.checked import is_converted
from geofish.survey.tows.reading.effort_units import ROLES, STRAY
from geofish.survey.tows.reading.formats import column_in, columns_in, meets
from geofish.survey.tows.reading.options import (
    AS_WRITTEN,
    DROP,
    FILL,
    EffortOptions,
    TowOptions,
    widened,
)
from geofish.survey.tows.reading.places import track_km
from geofish.survey.tows.reading.survey import SurveyRows
from geofish.tables import numbers, units
from geofish.tables.table import Screen

_DURATION = re.compile(
    "(?:tow|haul|set)?(?:duration|dur)(?:mins|minutes|hrs?|hours|s|secs?|seconds)"
)
_MOSTLY = 0.9
_RAISED = "A catch that is raised to an hour"
_BROUGHT_BACK = "tows with catches per hour, which were brought back to as hauled"


@dataclass(frozen=True)
class Effort:
    """Each is NaN where it is not known. `as_hauled` undoes any raising of catches to an hour."""

    swept_km2: Floats
    hours: Floats
    km: Floats
    as_hauled: Floats
    per_hour: bool
    warnings: list[str]
    lacking: list[str]
    """What to do about effort that is not known."""

    def behind(self, per: units.EffortKind | None) -> Floats:
        """Give what turns a catch `per` km², hour or km into the catch as hauled."""
        efforts = {"area": self.swept_km2, "time": self.hours, "distance": self.km}
        return self.as_hauled if per is None else efforts[per]


class _Reader:
    """Unless it is `strict`, effort that is unknown is left blank and is no fault of the tow."""

    def __init__(
        self, survey: SurveyRows, screen: Screen, options: EffortOptions, strict: bool
    ) -> None:
        self.survey, self.hauls, self.form = survey, survey.hauls, survey.form
        self.screen, self.options, self.strict = screen, options, strict
        self.filling = options.fill_gaps or self.form.fill_gaps or bool(self.form.widths)
        self.unknown = self.km = np.full(len(self.hauls), np.nan)
        self.warnings: list[str] = []
        self.used: set[str] = set()  # The roles whose option for a unit has had its effect.

    def stated(self, role: str) -> str | float | None:
        """Give the format's column or number, if these hauls have it."""
        value = getattr(self.form, role)
        if value is None or units.constant_in(value, ROLES[role].units):
            return value
        return column_in(self.hauls, value)

    def measure(
        self, name: str, source: str | float, screened: bool, vetted: bool = True
    ) -> Floats:
        """Read a column or a number, in km², km or hours. If `vetted`, it must fit a trawl."""
        hauls, role = self.hauls, ROLES[name].as_asked(self.options)
        role = role if vetted else replace(role, as_written=True)
        rule = f"{role.words.capitalize()} must be positive."
        constant = None if source in hauls.frame.columns else units.constant_in(source, role.units)
        if constant:
            if not 0 < constant[0] < np.inf:
                raise InputError(f"{role.flag} is {source}. {rule}")
            if getattr(self.options, name) is None:  # The format's own number.
                role = replace(ROLES[name], as_written=True)
            else:
                self.used.add(name)
            return np.full(len(hauls), role.of_number(hauls.name, *constant))
        column = hauls.column(str(source), role.flag)
        self.used.add(name)
        screen = self.screen if screened else Screen(hauls)
        values = screen.numbers(column, rule, blank=0.0)
        hint = "" if name == "swept_area" else " --fill-gaps takes it from like tows."
        screen.reject(values == 0, f'column "{column}" is 0 or blank', rule + hint)
        screen.reject(values < 0, f'column "{column}" is negative', rule)
        values = np.where(values > 0, values, np.nan)
        values, notes = role.of_column(hauls, column, values, self.form.unit(column))
        self.warnings += notes
        if role.as_written:
            return values
        values, stray = role.without_strays(hauls, column, values)
        stray &= ~meets(hauls, self.form.empty) & ~self.screen.bad
        if stray.any() and not self.filling:
            fault = f'column "{column}" is over {STRAY} times more or less than usual'
            if not self.options.drop_invalid:
                remedy = (
                    f"Correct those rows, take their {role.words} from like tows with --fill-gaps, "
                    "or leave them out with --drop-invalid. If they are right, use --as-written."
                )
                raise hauls.question(fault, stray, remedy, [FILL, DROP, AS_WRITTEN])
            screen.reject(stray, fault, "No trawl gives that.")
        return np.where(stray, np.nan, values)

    def by_code(self, name: str, column: str, sizes: Mapping[str, str | float]) -> Floats:
        """Give the format's width or swept area for each tow's code, such as that of its gear."""
        hauls, role, known = self.hauls, ROLES[name], {}
        for code, size in sizes.items():
            constant = units.constant_in(size, role.units)
            if constant is None:
                raise InputError(f'The format {self.form.name} has "{size}" for a {role.words}.')
            with account.paused():
                known[numbers.as_label(code)] = role.of_number("", *constant)
        codes = pd.Series(hauls.labels(column))
        other = (~codes.isin([*known, ""])).to_numpy()
        if other.any():
            raise InputError(
                f'{hauls.name}: "{column}" is {listed(list(codes[other].unique()))} in '
                f"{hauls.where(other)}, for which the format has no {role.words}. Give it with "
                f'{role.flag}, or use --keep="{column}={",".join(known)}".'
            ).about(hauls.named(other))
        each = listed([f"{size} for {code}" for code, size in sizes.items()])
        hauls.record("unit", f'the {role.words} goes by "{column}": {each}')
        return self.filled(role.words, codes.map(known).to_numpy(float))

    def filled(self, what: str, values: Floats, hours: Floats | None = None) -> Floats:
        """Fill gaps with the median of like tows, taken for each of their `hours` if given."""
        hauls, gaps = self.hauls, np.isnan(values)
        if not self.filling or not gaps.any() or (gaps.all() and what == "duration"):
            return values
        if gaps.all():
            raise InputError(f"{hauls.name}: no chosen tow has a {what}. Give one number.")
        timed = hours is not None and np.isfinite(hours).any()
        scale, median = (hours, "median speed") if timed else (1.0, "median")
        known = pd.Series(values / scale)
        gear, vessel = (hauls.find_all(n)[:1] for n in (column_names.GEAR, column_names.VESSEL))
        for columns in (vessel + gear, gear, []):
            usual = known.groupby(keys.groups(hauls, columns)).transform("median").to_numpy()
            like = f"tows with the same {listed(columns)}" if columns else "all tows"
            values = self.taken(values, usual * scale, what, f"the {median} of {like}")
        if gaps.mean() > 0.05:
            note = (
                f"{hauls.name}: the {what} is missing in {hauls.where(gaps)}, and was taken from "
                "like tows, as the account says. Densities there are only as good as that."
            )
            rank = Rank.GRAVE if gaps.mean() > 0.25 else Rank.USUAL
            self.warnings.append(Message(note, rank).about(hauls.named(gaps)))
        return values

    def taken(self, values: Floats, other: Floats, what: str, rule: str) -> Floats:
        gaps = np.isnan(values) & (other > 0)
        self.hauls.record("filled", f"tows with no {what}, by {rule}", gaps)
        return np.where(gaps, other, values)

    def duration(self) -> str | float | None:
        named = (c for c in self.hauls.frame if _DURATION.fullmatch(spellings(c)[0]))
        usual = self.hauls.first(column_names.DURATION) or next(named, None)
        return self.options.duration or self.stated("duration") or usual

    def hours(self, needed_by: str | None) -> Floats:
        source = self.options.duration or self.stated("duration")
        if needed_by or self.filling or self.options.duration_unit:
            source = self.duration()
        if source is None and needed_by:
            raise InputError(f"{needed_by} needs each tow's duration. Name it with --duration.")
        if source is None:
            return self.unknown
        if not (needed_by or self.filling):
            with account.paused():
                return self.measure("duration", source, False, vetted=False)
        screened = needed_by == "--per-hour" and self.strict and not self.filling
        hours = self.filled("duration", self.measure("duration", source, screened))
        if needed_by and np.isnan(hours).all():
            raise InputError(f'{needed_by} needs each tow\'s duration, and "{source}" has none.')
        return hours

    def swept(self, hours: Floats) -> Floats | None:
        """Take the user's area or distance and width, then the format's, then any by name."""
        options, form = self.options, self.form
        distance = options.distance or self.stated("distance")
        width = options.width or self.stated("width")
        if options.distance is not None or options.width is not None:
            if options.swept_area is not None:
                raise InputError("Give --swept-area, or --distance and --width, but not both.")
            if distance is None or width is None:
                raise InputError("Give both --distance and --width, as in --width=15m.")
            return self.product(distance, width, hours)
        if options.swept_area is not None:
            return self.area(options.swept_area)
        if column := column_in(self.hauls, form.swept_area_by):
            return self.by_code("swept_area", column, form.swept_areas)
        area = self.stated("swept_area")
        if area is not None and not (form.widths and distance):
            return self.area(area)
        if distance is None or width is None:
            return self.by_name()
        known = np.mean(self.hauls.numbers(str(width)) > 0) if width in self.hauls.frame else 1
        if form.fill_gaps and not options.fill_gaps and known < _MOSTLY:
            return None
        return self.product(distance, width, hours)

    def area(self, source: str | float) -> Floats:
        # A blank that `geofish tows` left is for the user to settle.
        again = is_converted(self.hauls, str(source))
        filling = self.options.fill_gaps or (self.form.fill_gaps and not again)
        swept = self.measure("swept_area", source, self.strict and not filling)
        return self.filled("swept area", swept) if filling else swept

    def product(self, distance: str | float, width: str | float, hours: Floats) -> Floats:
        hauls, screened = self.hauls, self.strict and not self.filling
        if distance == "positions" and not hauls.has("positions"):
            km = track_km(self.survey, self.options)
            hauls.record("used", "the distance from each tow's start to its end")
            rule = "The distance needs a start and an end. --fill-gaps takes it from like tows."
            self.screen.reject(np.isnan(km) & screened, "the end is missing or at the start", rule)
        else:
            km = self.measure("distance", distance, screened)
        speed = column_in(hauls, self.form.speed_knots)
        if speed and self.filling:
            logged = hauls.numbers(speed) * units.DISTANCE["nmi"] * hours
            km = self.taken(km, logged, "distance", f"{speed} times the duration")
        self.km = self.filled("distance", km, hours)
        gear = column_in(hauls, self.form.width_by)
        if gear is not None and self.options.width is None:
            return self.km * self.by_code("width", gear, self.form.widths)
        return self.km * self.filled("width", self.measure("width", width, screened))

    def by_name(self) -> Floats | None:
        """Take a column called swept area or the like."""
        found = [c for c in self.hauls.frame if re.search("swept|balay", spellings(c)[0])]
        found = ["swept_km2"] if "swept_km2" in found else found
        found = [c for c in found if not re.search("unit|uom", spellings(c)[0])]
        if len(found) != 1 or self.hauls.is_blank(found[0]).all():
            return None
        return self.area(found[0])

    def offer(self) -> Question:
        widths = columns_in(self.hauls, [str(self.form.width or ""), *self.form.other_widths])
        remedy, choices = "Name it with --swept-area, or give --distance and --width", []
        if widths and self.stated("distance"):
            flags = listed([f"--width={width}" for width in widths], last=" or ")
            remedy = f"Use {flags} with its distances, and gaps are filled from like tows"
            measured = [width for width in widths if (self.hauls.numbers(width) > 0).any()]
            choices = [Choice(f"Use the width {width}", {"width": width}) for width in measured]
        if self.duration() is not None:
            choices.append(Choice("Use catch per hour", {"per_hour": True}))
        fault = f"{self.hauls.name} gives no swept area."
        return Question(f"{fault} {remedy}. Or use --per-hour.", choices)


def read_effort(
    survey: SurveyRows,
    screen: Screen,
    options: EffortOptions,
    catches: Sequence[CatchColumn],
    strict: bool,
) -> Effort:
    reader, hauls = _Reader(survey, screen, options, strict), survey.hauls
    per_hour, raised = options.per_hour, _raised(survey, options)
    given = [n for n in ("swept_area", "distance", "width") if getattr(options, n) is not None]
    if per_hour and given:
        raise InputError(f"Give --per-hour or {ROLES[given[0]].flag}, but not both.")
    rates = {catch.per: catch.name for catch in catches}
    if not raised.any():
        _ask_what_divides(survey, options.swept_area, catches)
    untimed = "time" in rates and reader.duration() is None
    needs = "--per-hour" if per_hour else _RAISED if raised.any() or "time" in rates else None
    hours = np.ones(len(hauls)) if untimed and len(rates) == 1 else reader.hours(needs)
    swept: Floats | None = None
    if list(rates) == ["area"] and not given and not per_hour:
        hauls.record("unit", "the catches are densities, so each tow counts as 1 km²")
        swept = np.ones(len(hauls))
    elif "area" in rates or not per_hour:
        swept = reader.swept(hours)
    per_hour |= swept is None and list(rates) == ["time"]
    if untimed and swept is not None and pd.Series(swept).nunique() > 1:
        raise Question(
            f'{hauls.name}: "{rates["time"]}" is a catch per unit of time. With no --duration it '
            "cannot be divided by a swept area. Name the duration, or use --per-hour. If the area "
            "is that swept in the same time, use --catch-per=tow.",
            [
                Choice("Use catch per hour", {"per_hour": True, **dict.fromkeys(given)}),
                Choice("The area is that swept in the same time", {"catch_per": "tow"}),
            ],
        )
    if "distance" in rates and np.isnan(reader.km).all():
        raise InputError(
            f'{hauls.name}: "{rates["distance"]}" is a catch per unit of distance. Give --distance '
            "and --width, as in --distance=1km --width=15m, or use a column of catches."
        )
    lacking, gaps = list[str](), np.isnan(hours if per_hour or swept is None else swept)
    if swept is None and (not per_hour or "area" in rates):
        if strict or "area" in rates:
            raise reader.offer()
        lacking.append(str(reader.offer()))
    elif not strict and gaps.any():
        note = (
            f"{hauls.name}: the {'duration' if per_hour else 'swept area'} is not known in "
            f"{hauls.where(gaps)}, and is blank. Correct those rows, or use --fill-gaps."
        )
        lacking.append(Message(note).about(hauls.named(gaps)))
    reader.warnings += [
        f"{role.flag}-unit was not used. Name its column with {role.flag}, or leave the unit out."
        for name, role in ROLES.items()
        if getattr(options, f"{name}_unit") is not None and name not in reader.used
    ]
    if raised.any() or ("time" in rates and not untimed):
        hauls.record("unit", _BROUGHT_BACK, raised.sum() or len(hauls))
    swept, as_hauled = reader.unknown if swept is None else swept, np.where(raised, hours, 1.0)
    return Effort(swept, hours, reader.km, as_hauled, per_hour, reader.warnings, lacking)


def _ask_what_divides(
    survey: SurveyRows, area: str | float | None, catches: Sequence[CatchColumn]
) -> None:
    """A swept area of 1 says what a density is per, and any other effort would divide it again."""
    hauls, unexplained = survey.hauls, [catch.name for catch in catches if catch.unexplained]
    constant = None if area is None else units.constant_in(area, units.AREA)
    if not unexplained or (constant is not None and constant[0] == 1):
        return
    if area in hauls.frame.columns and (hauls.numbers(str(area)) == 1).all():
        return
    words = {"km2": "km²", "ha": "hectare", "h": "hour", "tow": "tow, as hauled"}
    raise Question(
        f'{hauls.name}: by its name, "{unexplained[0]}" is already divided by effort, but the name '
        "does not say by what. Say so with --catch-per, as in --catch-per=km2 or --catch-per=h. If "
        "it is the catch as hauled, use --catch-per=tow.",
        [Choice(f"It is per {text}", {"catch_per": per}) for per, text in words.items()],
    )


def _raised(survey: SurveyRows, options: TowOptions) -> Flags:
    return meets(survey.hauls, survey.form.catches.raised_to_hour) | options.raised_to_hour


def read_as_hauled(survey: SurveyRows, options: TowOptions) -> Floats:
    """Give what undoes the raising of each tow's catch to an hour, and no other effort."""
    raised = _raised(survey, options)
    if not raised.any():
        return np.ones(len(raised))
    hours = _Reader(survey, Screen(survey.hauls), widened(options), False).hours(_RAISED)
    survey.hauls.record("unit", _BROUGHT_BACK, raised)
    return np.where(raised, hours, 1.0)
