"""Fonts for names in scripts, such as Chinese and Japanese, that the figures' own font lacks."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import NamedTuple

import matplotlib as mpl
from matplotlib import font_manager

from geofish.core.messages import Message, Rank
from geofish.core.text import listed
from geofish.figures.contents import Contents
from geofish.figures.pixels import forget_words

_LAST_OF_LATIN = "\u017f"


class Font(NamedTuple):
    family: str
    file: str
    letters: frozenset[str]


@contextmanager
def lettered(contents: Contents) -> Iterator[list[str]]:
    """Draw with any further fonts that its names need. Give a warning if there is none."""
    forget_words()
    fonts, lacking = further_fonts(_letters(contents))
    families = [*mpl.rcParams["font.family"], *(font.family for font in fonts)]
    with mpl.rc_context({"font.family": families}):
        if not lacking:
            yield []
            return
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            yield [
                Message(
                    f"No font on this computer has {listed(sorted(lacking))}, so the figures show "
                    "boxes there. The tables are right. To see them, install a font such as Noto.",
                    Rank.MINOR,
                )
            ]


def _letters(contents: Contents) -> frozenset[str]:
    """Collect the letters of every name that a figure may show."""
    texts = [contents.title, *contents.warnings, *contents.facts.values(), str(contents.options)]
    texts += [series.title for series in contents.series]
    texts += [section.title for section in contents.sections]
    texts += [entry.source for entry in contents.account.entries]
    for table in contents.tables.values():
        for name, column in table.items():
            texts += [name, *column.unique()] if column.dtype.kind == "O" else [name]
    return frozenset("".join(map(str, texts)))


def _lacking(file: str, letters: frozenset[str]) -> frozenset[str]:
    font = font_manager.get_font(file)
    return frozenset(letter for letter in letters if not font.get_char_index(ord(letter)))


@cache
def further_fonts(letters: frozenset[str]) -> tuple[list[Font], frozenset[str]]:
    """Give installed fonts for the letters that the usual one lacks, and those that none has."""
    usual = font_manager.findfont(font_manager.FontProperties())
    letters = frozenset(each for each in letters if each > _LAST_OF_LATIN and each.isprintable())
    fonts, letters = [], _lacking(usual, letters)
    for entry in font_manager.fontManager.ttflist:
        # Matplotlib's own fonts are for mathematics, or draw a box for every letter.
        if not letters or entry.fname.startswith(mpl.get_data_path()) or entry.style != "normal":
            continue
        with suppress(OSError, RuntimeError):
            left = _lacking(entry.fname, letters)
            if left != letters:
                fonts.append(Font(entry.name, entry.fname, letters - left))
                letters = left
    return fonts, letters
