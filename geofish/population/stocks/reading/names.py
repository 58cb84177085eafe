"""Which file of a stock's folder is which table, by the usual names with or without the stock's."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from geofish.core.column_names import spellings
from geofish.population.stocks.reading.lowestoft import is_ices, is_tuning
from geofish.tables.archives import COMPRESSED_SUFFIXES
from geofish.tables.sources import BINARY_SUFFIXES

STEMS = {
    "catch_at_age": ("catchatage", "cn", "canum"),
    "catch_weight": ("catchweight", "cw", "weca"),
    "stock_weight": ("stockweight", "sw", "west"),
    "maturity": ("maturity", "mo", "matprop"),
    "natural_mortality": ("naturalmortality", "nm", "natmor"),
    "f_before_spawning": ("fbeforespawning", "pf", "fprop", "propf", "harvestspwn"),
    "m_before_spawning": ("mbeforespawning", "pm", "mprop", "propm", "mspwn"),
    "landings_at_age": ("landingsatage", "lanum"),
    "discards_at_age": ("discardsatage", "dn", "dinum", "disnum"),
    "landed_share": ("landedshare", "lf", "landedfraction", "landfrac"),
    "landed_weight": ("landedweight", "lw", "wela"),
    "discard_weight": ("discardweight", "dw", "wedi"),
    "surveys": ("surveyindex", "survey", "surveys", "fleet", "tun", "tuning"),
    "landings": ("landings", "caton", "laton", "la"),
    "discards": ("discards", "diton"),
    "indices": ("indices",),
    "weight_at_age": ("weightatage",),
}
_OTHERS = ("biology", "covariates")
_KEY_OF = {stem: key for key, stems in STEMS.items() for stem in stems} | {s: s for s in _OTHERS}
_USUAL_ENDINGS = (".csv", ".txt", ".tsv", ".dat", ".xlsx", "")
"""These are sought first, so that an archive or a GIS layer beside a table never displaces it."""
_ENDINGS = (*_USUAL_ENDINGS, ".tab", ".prn", ".low", ".ods", *BINARY_SUFFIXES)
_LONG_STEM = 7


def bare_name(path: Path) -> str:
    """Take off the endings that say how a table is stored. One that names it, like .cn, stays."""
    if path.suffix.lower() in (".zip", *COMPRESSED_SUFFIXES):
        path = path.with_suffix("")
    return path.stem if path.suffix.lower() in _ENDINGS else path.name


def stem_of(path: Path) -> str:
    return spellings(bare_name(path))[0]


def usual_first(paths: Sequence[Path]) -> list[Path]:
    return [path for path in paths if path.suffix.lower() in _USUAL_ENDINGS] or list(paths)


class Listing:
    """The tables in a folder."""

    def __init__(self, entries: Iterable[Path]) -> None:
        self.tables = [path for path in entries if path.is_file() and _may_be_table(path)]
        self._stocks = _stock_names(self.tables)

    def called(self, stem: str) -> list[Path]:
        """Give the files with this name, or else with the stock's name before or behind it."""
        found = [path for path in self.tables if stem_of(path) == stem]
        found = found or [path for path in self.tables if self._stocks & _beside(path, stem)]
        if not found and len(stem) >= _LONG_STEM:
            found = [path for path in self.tables if stem_of(path).endswith(stem)]
        return usual_first(found)

    def by_format(self, key: str) -> list[Path]:
        """Give the ICES files that can only be this table, such as cod_pf.dat beside cn.dat."""
        if key == "surveys":
            return [path for path in self.tables if is_tuning(path)]
        if self._stocks:
            return []
        sets = _sets_by_name(self.tables)
        other_stocks = {name for name, keys in sets.items() if name and "catch_at_age" in keys}
        return [
            path
            for path in self.tables
            for stem in set(STEMS[key]) & set(re.findall("[a-z]+", bare_name(path).lower()))
            if not other_stocks & _beside(path, stem) and is_ices(path) and not is_tuning(path)
        ]

    def survey_name(self, path: Path) -> str | None:
        """Give the NAME of a file survey_NAME, before which the stock's name may stand."""
        found = re.fullmatch(r"(.*?)survey_(.+)", bare_name(path), re.IGNORECASE)
        if found is None or "surveyindex" in stem_of(path):
            return None
        return found[2] if spellings(found[1])[0] in {"", *self._stocks} else None


def _may_be_table(path: Path) -> bool:
    ending = path.suffix.lower()
    return ending in _ENDINGS or ending[1:] in _KEY_OF


def _beside(path: Path, stem: str) -> set[str]:
    """Give what is left of a file's name without the stem at its start or its end."""
    name = stem_of(path)
    return {rest for rest in (name.removeprefix(stem), name.removesuffix(stem)) if rest != name}


def _sets_by_name(paths: Sequence[Path]) -> dict[str, set[str]]:
    tables = defaultdict(set)
    for path in paths:
        for stem, key in _KEY_OF.items():
            for name in _beside(path, stem):
                tables[name].add(key)
    return tables


def _stock_names(paths: Sequence[Path]) -> set[str]:
    """Find each name that the catch shares with another table, unless the catch has a plain one."""
    sets = _sets_by_name(paths)
    for catch in ("catch_at_age", "landings_at_age", "landings"):
        if catch in sets.get("", ()):
            return set()
        names = {name for name, keys in sets.items() if catch in keys and len(keys) > 1}
        if names:
            return names
    return set()
