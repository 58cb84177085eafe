"""What each of a stock's parameters is: its kind, its name, and the words for it in messages."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

_KINDS = {
    "q_power": "density dependence of the catchability",
    "q": "catchability",
    "q_step": "rise in the catchability",
    "survey_cv": "CV of the indices",
    "survey_sd": "standard deviation of the indices",
    "survey_corr_age": "correlation between ages in the indices",
    "catch_sd": "standard deviation of the catch",
    "catch_multiplier": "multiplier of the catch",
    "sd": "standard deviation of the observations",
    "cholesky": "correlation between the errors",
    "distance": "correlation with the next age in the errors",
    "crl_sd": "standard deviation of the catch composition",
    "crl_corr_age": "correlation between ages in the catch composition",
    "crl_corr_year": "correlation between years in the catch composition",
    "landings_sd": "standard deviation of the landings",
    "f_mean": "mean F",
    "f_sd": "standard deviation of F",
    "f_corr_age": "correlation between ages in F",
    "f_corr_year": "correlation between years in F",
    "m_sd": "standard deviation of the changes in M",
    "process_sd": "standard deviation of the process errors",
    "process_corr_age": "correlation between ages in the process errors",
    "process_corr_year": "correlation between years in the process errors",
    "recruitment_mean": "mean recruitment",
    "recruitment_sd": "standard deviation of recruitment",
    "recruitment_corr_year": "correlation between years in recruitment",
    "recruitment_gamma": "slope of the stock-recruit curve at the origin",
    "recruitment_beta": "density dependence of the stock-recruit curve",
    "peak_production": "peak of the production curve",
    "shape": "shape of the production curve",
    "capacity": "carrying capacity",
    "initial_n": "numbers in the first year",
    "starting_weight": "mean weight in the first year",
}


@dataclass(frozen=True)
class Label:
    """Tables and configurations use the `name`. It may hold a user's words, so test the `kind`."""

    kind: str
    name: str
    words: str

    def of_stock(self, stock: str) -> "Label":
        """Tell it from that of another stock in the same fit. A lone stock has no name."""
        return (
            Label(self.kind, f"{stock}.{self.name}", f"{self.words} ({stock})") if stock else self
        )


def label(kind: str, of: str = "", ages: int | str = "", years: str = "") -> Label:
    """Say which survey or group a parameter is `of`. Spans of ages or years are written as 5_6.

    >>> label("q", of="fall", ages="5_6")
    Label(kind='q', name='q_fall_age5_6', words='catchability of fall at ages 5-6')
    """
    name, words, ages = kind, _KINDS[kind], str(ages)
    if of:
        name, words = f"{name}_{of}", f"{words} of {of}"
    if ages:
        name += f"_age{ages}"
        words += f" at {'ages' if '_' in ages else 'age'} {ages.replace('_', '-')}"
    if years:
        name, words = f"{name}_{years}", f"{words} in {years.replace('_', '-')}"
    return Label(kind, name, words)


def in_plain_words(text: str, labels: Iterable[Label]) -> str:
    """Replace the name of each of these parameters."""
    words = {each.name: each.words for each in labels}
    names = "|".join(map(re.escape, sorted(words, key=len, reverse=True)))
    return re.sub(rf"(?<!\w)(?:{names})(?!\w)", lambda found: words[found[0]], text)
