"""A stock's parameters in plain words, for messages. Tables and configurations keep the names."""

import re
from collections.abc import Iterable

_YEARS = r"\d{4}(?:_\d{4})?"
_OF_WHOM = re.compile(
    rf"(?P<whom>.*?)(?:(?:^|_)age(?P<ages>\d{{1,3}}(?:_\d{{1,3}}(?!\d))?))?(?:_(?P<years>{_YEARS}))?"
)
_SPECIAL = {
    r"q_step_(.+)_age(\d+)": r"catchability of \1 from age \2",
    r"cholesky_age(\d+)_age(\d+)": r"correlation of the catch's errors at ages \2 and \1",
    r"cholesky_(.+)_age(\d+)_age(\d+)": r"correlation of the errors of \1 at ages \3 and \2",
    r"recruitment_(.+)_slope": r"effect of \1 on recruitment",
    r"mortality_(.+)_slope": r"effect of \1 on natural mortality",
    r"recruitment_(.+)_intercept": r"level of recruitment in the years with \1",
    r"mortality_(.+)_intercept": r"level of natural mortality in the years with \1",
}
_KINDS = {
    "q_power": "density dependence of the catchability",
    "q": "catchability",
    "survey_cv": "CV of the indices",
    "survey_sd": "standard deviation of the indices",
    "survey_corr_age": "correlation between ages in the indices",
    "catch_sd": "standard deviation of the catch",
    "catch_multiplier": "multiplier of the catch",
    "sd": "standard deviation of the observations",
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
    "capacity": "carrying capacity",
    "initial_n": "numbers in the first year",
    "starting_weight": "mean weight in the first year",
}
_OF_A_FLEET = ("q", "survey", "sd", "distance")
"""What follows these is a survey's own name, which may end like a year."""


def plain_name(name: str) -> str:
    """Give the words for a name in parameters.csv, or the name itself if there are none."""
    for pattern, words in _SPECIAL.items():
        found = re.fullmatch(pattern, name)
        if found:
            return found.expand(words)
    kind = next((kind for kind in _KINDS if f"{name}_".startswith(f"{kind}_")), None)
    parts = _OF_WHOM.fullmatch(name.removeprefix(kind or ""))
    if kind is None or not parts:
        return name
    whom, ages, years = (parts[part] or "" for part in ("whom", "ages", "years"))
    if years and kind.split("_")[0] in _OF_A_FLEET:
        whom, ages, years = name[len(kind) :], "", ""
    words = _KINDS[kind]
    if whom:
        words += f" of {whom[1:]}"
    if ages:
        words += f" at {'ages' if '_' in ages else 'age'} {ages.replace('_', '-')}"
    return f"{words} in {years.replace('_', '-')}" if years else words


def in_plain_words(text: str, names: Iterable[str], stocks: Iterable[str] = ()) -> str:
    """Replace each of these parameters' names. In a joint fit, they begin with that of a stock."""
    longest_first = sorted(names, key=len, reverse=True)
    prefixes = [f"{stock}." for stock in stocks if stock]

    def words(found: re.Match[str]) -> str:
        prefix = max(filter(found[0].startswith, prefixes), key=len, default="")
        name = plain_name(found[0].removeprefix(prefix))
        return f"{name} ({prefix[:-1]})" if prefix else name

    pattern = rf"(?<!\w)(?:{'|'.join(map(re.escape, longest_first))})(?!\w)"
    return re.sub(pattern, words, text) if longest_first else text
