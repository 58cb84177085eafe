"""Finding a stock's tables, in its folder or by keyword, and accounting for what is left over."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import pandas as pd

from geofish.core import account, column_names
from geofish.core.column_names import LAYER_MARK
from geofish.core.errors import InputError
from geofish.core.staging import SUMMARY
from geofish.core.text import listed
from geofish.population.stocks.reading.age_tables import read_age_table
from geofish.population.stocks.reading.names import STEMS, Listing, stem_of, usual_first
from geofish.population.stocks.reading.settings import (
    ANSWERS,
    CONFIGURATION,
    COVARIATES_FILE,
    Common,
    Covariate,
)
from geofish.population.stocks.reading.sheets import Origin, Sheet, Sheets
from geofish.population.stocks.reading.survey_results import OPTIONS, SurveyResults, is_total
from geofish.population.stocks.reading.units import conversion
from geofish.results.result import Result, as_input_result
from geofish.tables.columns import LAST_YEAR
from geofish.tables.containers import from_frame
from geofish.tables.layers import LAYER_SUFFIXES
from geofish.tables.settings import Config

SPAWNING = ("f_before_spawning", "m_before_spawning")
BIOLOGY = ("catch_weight", "stock_weight", "maturity", "natural_mortality", *SPAWNING)
KEYWORDS = (*STEMS, "biology", "covariates")
_MOST_LISTED, _FIRST_YEAR = 50, 1800


def columns_of(key: str) -> tuple[str, ...]:
    return (*STEMS[key], "spawningtime") if key in SPAWNING else STEMS[key]


def _is_survey(key: str) -> bool:
    return key == "indices" or key.startswith("survey")


class Folder:
    """A table given by keyword comes first, then one named under [files], then the folder's."""

    def __init__(
        self,
        folder: str | os.PathLike[str] | None,
        configs: Sequence[Config],
        settings: Common,
        given: Mapping[str, object] | None = None,
    ) -> None:
        self.given, self.sheets, self.warnings = _given_tables(given or {}), Sheets(), list[str]()
        self.results = SurveyResults(given or {}, settings, self.warnings)
        if folder is None and not self.given:
            raise InputError("Give the stock's folder, or its tables as keywords.")
        is_path = isinstance(folder, str | os.PathLike)
        if folder is not None and not (is_path and os.path.isdir(folder)):
            shown = folder if is_path else f"A {type(folder).__name__}"
            raise InputError(
                f"{shown} is not a folder. Give the folder that holds the stock's tables."
            )
        for key in settings.files:
            if key not in STEMS and not key.startswith("survey_"):
                keys = listed([*STEMS, "survey_NAME"], most=30)
                raise InputError(f"[files] has no entry {key}. Use {keys}.")
        self.folder = None if folder is None else Path(folder)
        self.name = self.folder.resolve().name if self.folder else "The stock"
        self.files = dict(settings.files)
        self.settings = settings
        """Those of the model in hand. The landings may state the unit of weight for them."""
        self.config_files = [Path(c) for c in configs if isinstance(c, str | os.PathLike)]
        self._entries = sorted(self.folder.glob("[!.]*")) if self.folder else []
        self._listing = Listing(self._entries)
        self.sources: dict[str, Origin | Result] = {}
        """The file or data frame from which each table was read."""
        self._settled: list[Origin] = []

    def source(self, key: str) -> str:
        return self.sources[key].name

    def in_weight_unit(self, unit: str) -> float | None:
        """Give the factor from a stated unit to the stock's, which is the first that is stated."""
        if not self.settings.weight_unit:
            self.settings = msgspec.structs.replace(self.settings, weight_unit=unit)
        return conversion(unit, self.settings.weight_unit)

    def resolve(self, name: str) -> Path:
        """Look in the stock's folder, then beside the configuration."""
        homes = [self.folder or Path()]
        homes += [each.parent for each in self.config_files]
        for home in homes:
            if os.path.exists(home / name.partition(LAYER_MARK)[0]):
                return home / name
        raise InputError(f"{homes[0] / name} does not exist. Check the name in the configuration.")

    def find(self, key: str) -> Origin | None:
        return self._named(key) or next(iter(self._in_folder(key)), None)

    def whole_catch(self) -> Path | None:
        """Find catch.csv, which a model without ages reads unless it was given landings."""
        found = [] if self._named("landings") else self._listing.called("catch")
        if len(found) > 1:
            raise self._which("landings", found)
        return found[0] if found else None

    def _named(self, key: str) -> Origin | None:
        if key in self.given:
            return self.given[key]
        biology = self.given.get("biology")
        if key in BIOLOGY and biology and self.sheets.peek(biology).find(columns_of(key)):
            return biology
        return self.resolve(self.files[key].path) if key in self.files else None

    def _in_folder(self, key: str) -> list[Path]:
        """Give the files that hold a table, with the one of the most usual name first."""
        groups = [self._listing.called(stem) for stem in STEMS[key]]
        if key in BIOLOGY:
            # A time of spawning stands in for a share only where the share has no file.
            names = STEMS[key] if any(groups) else columns_of(key)
            biology = self._listing.called("biology")
            groups.append([path for path in biology if self.sheets.peek(path).find(names)])
        groups = [group for group in groups if group] or [self._listing.by_format(key)]
        if len(groups[0]) > 1:
            raise self._which(key, groups[0])
        return [path for group in groups for path in group]

    def _which(self, key: str, paths: Sequence[Path]) -> InputError:
        return InputError(
            f"{self.name} has {listed([path.name for path in paths])}, which both give "
            f"the {key.replace('_', ' ')}. Remove one, or say which in the configuration: "
            f'[files] {key} = {{ path = "{paths[0].name}" }}'
        )

    def require(self, key: str) -> Origin:
        origin = self.find(key)
        if origin is not None:
            return origin
        if self.folder is None:
            column = f", or a column {key} in `biology`" if key in BIOLOGY else ""
            remedy = f"Give `{key}`{column}"
        else:
            column = f" or a column {key} in biology.csv" if key in BIOLOGY else ""
            remedy = f"Add {key}.csv{column}, or name the file under [files] in the configuration"
        raise InputError(f"{self.name} has no table of {key.replace('_', ' ')}. {remedy}.")

    def named_surveys(self) -> dict[str, Origin]:
        """Give the surveys of the keywords and of [files]. A key survey_NAME names its survey."""
        keys = [key for key in (*self.given, *self.files) if _is_survey(key)]
        if any(key.startswith("survey_") for key in self.given) and "surveys" in keys:
            keys.remove("surveys")
        return {key: self.require(key) for key in keys}

    def own_surveys(self, keys: Sequence[str]) -> dict[str, Origin]:
        """Give the folder's tables of several surveys, by `keys`, and each survey_NAME in it."""
        found: dict[str, Origin] = {key: path for key in keys for path in self._in_folder(key)[:1]}
        singles: dict[str, list[Path]] = {}
        results = [path for path in self._entries if os.path.isfile(path / SUMMARY)]
        for path in (*self._listing.tables, *results):
            name = self._listing.survey_name(path)
            if name and path not in found.values() and path.suffix.lower() not in LAYER_SUFFIXES:
                singles.setdefault(f"survey_{name}", []).append(path)
        for key, paths in singles.items():
            paths = usual_first(paths)
            if len(paths) > 1:
                raise self._which(key, paths)
            found[key] = paths[0]
        return found

    def covariate(self, covariate: Covariate) -> Origin | Result:
        own = f"covariate_{covariate.name}"
        if own in self.given:
            return self.given[own]
        if covariate.file != COVARIATES_FILE:
            return self.resolve(covariate.file)
        if "covariates" in self.given:
            return self.given["covariates"]
        try:
            return self.resolve(covariate.file)
        except InputError:
            found = self._listing.called("covariates")
            if found:
                return found[0]
            if self.folder is None:
                raise InputError(f'Give "{covariate.name}" in `covariates`.') from None
            raise

    def open(self, key: str, origin: Origin) -> Sheet:
        self.sources[key] = origin
        return self.sheets.open(origin)

    def by_age(
        self, key: str, origin: Origin, usual: Sequence[str] = ()
    ) -> tuple[pd.DataFrame, Sheet | None]:
        """Read a table by year and age. Its values are in a column of the `usual` names."""
        self.sources[key], usual = origin, usual or columns_of(key)
        first_age = self.files[key].first_age if key in self.files else None
        frame, sheet = read_age_table(origin, usual, first_age, key, self.sheets)
        if key in (*BIOLOGY, "catch_at_age") and self._named(key) is None:
            self._check_others_agree(key, frame, usual)
        return frame, sheet

    def _check_others_agree(self, key: str, frame: pd.DataFrame, usual: Sequence[str]) -> None:
        """Two files may hold one table, such as cn.dat and catch_at_age.csv, if they agree."""
        paths = self._in_folder(key)
        for other in paths[1:]:
            with account.paused():
                second = read_age_table(other, usual, None, key)[0].dropna(subset="value")
            both = second.merge(frame, "left", on=["year", "age"])
            if not np.allclose(both["value_x"], both["value_y"], rtol=0.01, atol=0):
                raise self._which(key, [paths[0], other])

    def overruled(self, key: str, setting: str) -> None:
        """Pass over a table, if there is one, for the setting that takes its place."""
        origin = self.find(key)
        if origin is not None:
            account.record(origin.name, "not used", f"{key.replace('_', ' ')}, given {setting}")
            self._settled.append(origin)
        self.files.pop(key, None)

    def finish(self) -> list[str]:
        """List all that was not used, and give the warnings."""
        used = [*self.sources.values(), *self._settled]
        self._unused_names(used)
        self.results.finish()
        self.sheets.record_other_columns()
        read = {
            Path(os.fspath(path).partition(LAYER_MARK)[0]).resolve()
            for path in (*used, *self.config_files)
            if isinstance(path, str | os.PathLike)
        }
        left = [path for path in self._entries if path.resolve() not in read]
        for path in left[:_MOST_LISTED]:
            account.record(path.name, "not used", self._why_unused(path))
        if len(left) > _MOST_LISTED:
            account.record(self.name, "not used", "further files", len(left) - _MOST_LISTED)
        return list(dict.fromkeys(self.warnings))

    def _unused_names(self, used: Sequence[object]) -> None:
        for key, origin in self.given.items():
            if not any(origin is each for each in used):
                account.record(origin.name, "not used", f"{key}, which this model does not read")
        for key in self.files:
            if key in self.given or key not in self.sources:
                why = "a keyword replaces" if key in self.given else "this model does not read"
                account.record(CONFIGURATION, "not used", f"[files] {key}, which {why}")

    def _why_unused(self, path: Path) -> str:
        if path.is_dir():
            return "a folder within the stock's folder"
        if path.suffix.lower() in (".toml", ".cfg"):
            return "a configuration other than the one in use"
        if path in self._listing.called("covariates") and "covariates" not in self.given:
            return "covariates, of which the configuration names none"
        stems = ["biology", *(stem for key in self.sources for stem in STEMS.get(key, ()))]
        if stem_of(path) in stems or any(path in self._listing.called(stem) for stem in stems):
            return "a table that another, or one given by keyword, replaces"
        return "a file that is none of the model's tables"


def _given_tables(keywords: Mapping[str, object]) -> dict[str, Any]:
    """Give each by its keyword, or a dict's entries as survey_NAME and covariate_NAME."""
    given = {}
    for keyword, value in keywords.items():
        if isinstance(value, Mapping) and keyword in ("surveys", "covariates"):
            for name, each in value.items():
                given[f"{keyword[:-1]}_{name}"] = _origin(each, f'{keyword}["{name}"]')
        elif value is not None and keyword not in (*OPTIONS, *ANSWERS):
            given[keyword] = _origin(value, keyword)
    if is_total(given.get("surveys")):
        # It has no ages, so it does not take the place of a table of surveys at age.
        given["survey result"] = given.pop("surveys")
    return given


def _origin(value: object, name: str) -> Origin | Result:
    """Take a table as a script passes it: a file, a result, a data frame or a series."""
    is_path = isinstance(value, str | os.PathLike)
    may_be_result = name.startswith(("surveys", "indices", "landings"))
    if may_be_result or (name.startswith("covariates") and not is_path):
        result = as_input_result(value)
        if result:
            return result
    if isinstance(value, str | os.PathLike):
        return Path(value)
    frame = value.to_frame("value") if isinstance(value, pd.Series) else value
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"`{name}` takes a data frame or a file, not a {type(value).__name__}.")
    if frame.empty:
        raise InputError(f"`{name}` has no rows of data.")
    if frame.columns.nlevels > 1:
        # Unstacking leaves the quantity's name above the ages.
        frame = frame.set_axis(frame.columns.get_level_values(-1), axis="columns")
    table = from_frame(frame, f"`{name}`", "row")
    if _is_years(frame.index) and not table.find_all(column_names.YEAR + column_names.DATE):
        table = from_frame(frame.rename_axis("year"), table.name, "row")
    account.record(table.name, "read", "rows", len(table))
    return table


def _is_years(index: pd.Index) -> bool:
    whole = pd.api.types.is_integer_dtype(index)
    return whole and _FIRST_YEAR <= index.min() <= index.max() <= LAST_YEAR
