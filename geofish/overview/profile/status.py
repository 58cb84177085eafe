"""A stock against its biomass limit and its F reference."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PureWindowsPath

import numpy as np
import pandas as pd

from geofish.core import account, flags
from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.core.staging import SUMMARY
from geofish.core.text import Z_95, listed
from geofish.figures.style import number
from geofish.overview.indicators import Indicator
from geofish.overview.profile.sources import ADVICE, REFERENCE_POINTS
from geofish.population.stocks.precaution import framework
from geofish.population.stocks.precaution.display import flag_words, percent
from geofish.results.result import Result

USUAL_POINT = "F0.1"
_HIGHEST_CREDIBLE_F = 1.0
_SIDES = ["below", "above"]


@dataclass(frozen=True)
class FReference:
    value: float = np.nan
    name: str = "the F reference"
    flag: str = flags.SUPPORTED
    why_not: str = "No F reference was given."

    def __bool__(self) -> bool:
        return not np.isnan(self.value)

    @property
    def label(self) -> str:
        name = self.name.removeprefix("the ")
        return f"{name} ({flags.WORDING[self.flag]})" if self.flag else name


@dataclass(frozen=True)
class Stock:
    series: Mapping[str, Indicator]
    limit: float | None = None
    trigger: float | None = None
    chances: pd.Series | None = None
    """Those of being below the limit, by year, if the limit has an error of its own."""
    f_reference: FReference = FReference()

    @property
    def size(self) -> Indicator:
        """Its spawning biomass, or all of it in a model that has no other."""
        return self.series.get("ssb") or self.series["total_biomass"]

    @property
    def fishing(self) -> Indicator:
        return self.series["mean_f"]

    @property
    def removals(self) -> Indicator | None:
        return self.series.get("catch") or self.series.get("landings")

    @property
    def last_fished(self) -> int:
        """The last year with a catch. The F of any later year is a projection."""
        known = self.removals or self.fishing
        return int(known.years[known.last])

    @cached_property
    def table(self) -> pd.DataFrame:
        size, limit, most = self.size, self.limit or np.nan, self.f_reference.value
        fishing = pd.Series(self.fishing.values, self.fishing.years).reindex(size.years).to_numpy()
        with np.errstate(all="ignore"):
            scores = np.log(size.values / limit) * Z_95 / np.log(size.upper / size.values)
        f_flags = pd.Series(self.fishing.flags, self.fishing.years).reindex(size.years)
        chances = _under(scores) if self.chances is None else self.chances.reindex(size.years)
        columns = {
            "region": size.place.name,
            "subject": size.subject,
            "source": size.source.name,
            "year": size.years,
            "size": size.values,
            "limit": limit,
            "size_status": np.select([size.values < limit, size.values >= limit], _SIDES, ""),
            "p_below_limit": np.asarray(chances),
            "mean_f": fishing,
            "f_reference": most,
            "f_reference_name": self.f_reference.name if self.f_reference else "",
            "f_status": np.select([fishing <= most, fishing > most], _SIDES, ""),
            "flag": size.flags,
            "f_flag": flags.worst(f_flags, self.f_reference.flag),
            "f_reference_flag": self.f_reference.flag,
            "trigger": self.trigger or np.nan,
            "zone": "" if size.zones is None else size.zones,
        }
        return pd.DataFrame(columns)

    def verdicts(self) -> list[tuple[str, str]]:
        """Put the last year into words, each with the zone whose colour suits it, if any."""
        last = self.table.iloc[-1]
        fished = self.table[self.table["year"] <= self.last_fished].iloc[-1]
        found = (*self._of_size(last), last["flag"]), (*self._of_fishing(fished), fished["flag"])
        return [(words + flag_words(flag), "" if flag else zone) for words, zone, flag in found]

    def _of_size(self, last: pd.Series) -> tuple[str, str]:
        what = "Spawning biomass" if "ssb" in self.series else "Biomass"
        words = f"{what} in {last['year']} is {number(last['size'])} {self.size.unit}".strip()
        if not (self.limit and self.trigger):
            return f"{words}. No limit was given.", ""
        words += (
            f", in the {last['zone'].upper()} zone. The limit is {number(self.limit)} and the "
            f"trigger {number(self.trigger)}."
        )
        if np.isfinite(last["p_below_limit"]):
            words += f" The chance that it is below the limit is {percent(last['p_below_limit'])}."
        return words, last["zone"]

    def _of_fishing(self, last: pd.Series) -> tuple[str, str]:
        words, point = f"F in {last['year']} is {number(last['mean_f'])}", self.f_reference
        if not last["f_status"]:
            return f"{words}. {point.why_not}", ""
        words += f", {last['f_status'].upper()} {point.name} ({number(point.value)})."
        if point.flag:
            return f"{words} {point.name} is flagged: {flags.WORDING[point.flag]}.", ""
        return words, "healthy" if last["f_status"] == "below" else "critical"


def _under(scores: Floats) -> Floats:
    return np.array([math.erfc(score / math.sqrt(2)) / 2 for score in scores])


def stocks_in(
    series: Sequence[Indicator],
    sources: Sequence[Result],
    limit: float | None,
    trigger: float | None,
    f_reference: str | float | None,
) -> tuple[list[Stock], list[str]]:
    """Find the assessments, each with its limits, its zones and its reference points."""
    groups: dict[tuple[Result, str], dict[str, Indicator]] = {}
    for each in series:
        if each.method == "assessment":
            groups.setdefault((each.source, each.subject), {})[each.name] = each
    found = [
        Stock(g) for g in groups.values() if "mean_f" in g and g.keys() & {"ssb", "total_biomass"}
    ]
    advised = [_as_advised(each) for each in found if each.size.source.analysis == ADVICE]
    stocks = [each for each in found if each.size.source.analysis != ADVICE and each.size.drawn]
    stated = _as_number(f_reference)
    for flag, value in (("--limit", limit), ("--trigger", trigger), ("--f-reference", stated)):
        if value is not None:
            _check(flag, value, stocks)
    stocks = [_zoned(stock, limit, trigger) for stock in stocks]
    if stated is not None:
        stocks = [replace(stock, f_reference=FReference(stated)) for stock in stocks]
    points = [source for source in sources if source.analysis == REFERENCE_POINTS]
    if f_reference is not None and stated is None and not points:
        raise InputError(
            f'--f-reference names the point "{f_reference}", but no result of `geofish '
            "reference-points` is among the inputs. Add one, or give a number."
        )
    notes = []
    for source in points:
        place = _stock_of(source, stocks)
        if stated is not None or (place is None and _stock_of(source, found) is not None):
            detail = "reference points, since its stock has an F reference already"
            account.record(source.name, "not used", detail)
        elif place is None or _of_another_fit(source, stocks[place].size.source):
            account.record(source.name, "not used", "reference points of another fit")
            notes.append(
                f"The reference points in {source.name} are not of any one assessment in the "
                "profile, as it is now, so F is not judged by them. Run `geofish reference-points` "
                "on the assessment."
            )
        elif stocks[place].f_reference:
            account.record(source.name, "not used", "a second set of reference points")
        elif f_reference or _at_msy(stocks[place], "mean_f", "f_over_fmsy") is None:
            point = _point(stocks[place], source, str(f_reference or USUAL_POINT))
            stocks[place] = replace(stocks[place], f_reference=point)
    return [*advised, *map(_against_fmsy, stocks)], notes


def _as_advised(stock: Stock) -> Stock:
    source = stock.size.source
    own, status = source.summary[ADVICE], source.tables["status"]
    chances = status[status["model"].astype(str) == own["model"]].set_index("year")["p_below_limit"]
    limit, trigger, f_limit = map(own["points"].get, ("Blim", "Btrigger", "Flim"))
    return Stock(stock.series, limit, trigger, chances, FReference(f_limit or np.nan, "Flim"))


def _at_msy(stock: Stock, column: str, ratio: str) -> float | None:
    """Give Bmsy or Fmsy, if the stock's model has its series over them."""
    table = stock.size.source.tables.get("series", pd.DataFrame())
    point = (table[column] / table[ratio]).median() if ratio in table else np.nan
    return float(point) if point > 0 else None


def _zoned(stock: Stock, limit: float | None, trigger: float | None) -> Stock:
    """Take the limit and the trigger that advice would by default."""
    size, chances, bmsy = stock.size, None, _at_msy(stock, "biomass", "b_over_bmsy")
    limit = limit or size.source.options.get("limit")
    if limit is None and bmsy is not None:
        limit, ratios = framework.LIMIT_SHARE * bmsy, size.source.tables["series"]
        above = np.log(ratios["b_over_bmsy"] / framework.LIMIT_SHARE)
        chances = pd.Series(_under(above / ratios["b_over_bmsy_log_se"]), ratios["year"])
    if limit is None:
        if trigger is not None:
            raise InputError("--trigger needs a --limit.")
        return stock
    if trigger is None:
        trigger = framework.usual_trigger(limit, bmsy)
        account.record(size.source.name, "assumed", f"a trigger of {number(trigger)} (--trigger)")
    if trigger <= limit:
        raise InputError(f"--trigger must be above the limit, which is {number(limit)}.")
    zoned = replace(size, zones=framework.zones_of(size.values, limit, trigger))
    return Stock({**stock.series, size.name: zoned}, limit, trigger, chances)


def _against_fmsy(stock: Stock) -> Stock:
    fmsy = _at_msy(stock, "mean_f", "f_over_fmsy")
    if fmsy and not stock.f_reference:
        return replace(stock, f_reference=FReference(fmsy, "Fmsy"))
    return stock


def _as_number(value: str | float | None) -> float | None:
    try:
        return None if value is None else float(value)
    except ValueError:
        return None


def _check(flag: str, value: float, stocks: Sequence[Stock]) -> None:
    if not 0 < value < math.inf:
        raise InputError(f"{flag} must be a number above 0.")
    if not stocks:
        raise InputError(f"{flag} is for an assessment with no advice, and the profile has none.")
    if len({(s.size.subject, s.size.place, s.size.unit) for s in stocks}) > 1:
        raise InputError(
            f"{flag} is for one stock, and the profile has {len(stocks)}. Give each its limit when "
            "it is assessed, and add its reference points as a result."
        )


def _stock_of(points: Result, stocks: Sequence[Stock]) -> int | None:
    """Match by the stock's name, and among runs of one stock by the folder that was read."""
    names = points.summary["subject"], points.options.get("stock")
    found = [at for at, stock in enumerate(stocks) if stock.size.subject in names]
    if len(found) > 1:
        read = PureWindowsPath(str(points.options.get("input"))).name
        found = [at for at in found if PureWindowsPath(stocks[at].size.source.path).name == read]
    return found[0] if len(found) == 1 else None


def _of_another_fit(points: Result, fit: Result) -> bool:
    """Tell by checksums: points read the fit's folder, or else all the files that the fit read."""
    read, own = ({mark for _, mark in source.inputs} for source in (points, fit))
    if not read or (own and own <= read):
        return False
    if SUMMARY not in dict(points.inputs):
        return bool(own)
    return bool(fit.checksum) and fit.checksum not in read


def _point(stock: Stock, source: Result, wanted: str) -> FReference:
    """Take a reference point with its flag, unless it lies far beyond any F that was fitted."""
    if "reference_points" not in source.tables:
        raise InputError(f"{source.name} has lost reference_points.csv. Run that analysis again.")
    points = source.tables["reference_points"]
    rows = points[points["point"].str.lower() == wanted.strip().lower()]
    if rows.empty:
        names = listed(list(points["point"][points["f"].notna()]), last=" or ")
        raise InputError(f'{source.name} has no "{wanted}". Choose {names} with --f-reference.')
    name, value, flag = rows["point"].iloc[0], rows["f"].iloc[0], flags.flags_of(rows)[0]
    highest = np.nanmax(stock.fishing.values)
    if not value <= max(_HIGHEST_CREDIBLE_F, highest):
        account.record(source.name, "not used", f"{name}, which the data do not determine")
        return FReference(why_not=f"It is not judged, as the data give no {name}.")
    account.record("The profile", "used", f"{name} from {source.name}, as F reference")
    flag = flags.worst_of([flag, flags.where(value > highest, flags.EXTRAPOLATED)])
    return FReference(float(value), name, flag)
