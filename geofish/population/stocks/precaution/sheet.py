"""What a stock's summary sheet says, in the order of NAFO's own."""

import re

import numpy as np
import pandas as pd

from geofish.core.messages import options_in
from geofish.core.text import listed, spans
from geofish.figures.style import number
from geofish.geo.nafo import parse_code
from geofish.population.stocks.precaution.case import Case
from geofish.population.stocks.precaution.display import ZONE_TINTS, percent
from geofish.population.stocks.precaution.documents import Block, Grid, Heading, SummarySheet, Text
from geofish.population.stocks.precaution.fishery import ROWS
from geofish.population.stocks.precaution.risks import RISKS
from geofish.population.stocks.precaution.status import Status
from geofish.version import __version__

FISHERY_YEARS, MOST_YEARS, MOST_WARNINGS = 10, 4, 4
_MET, _PARTLY, _UNMET, _UNKNOWN = "OK", "Intermediate", "Not accomplished", "Unknown"
_FILLS = {zone.capitalize(): colour for zone, colour in ZONE_TINTS.items()}
_FILLS |= {_MET: _FILLS["Healthy"], _PARTLY: _FILLS["Cautious"], _UNMET: _FILLS["Critical"]}
_FILLS[_UNKNOWN] = "#d9d9d9"
_LEFT = "[For the Council to complete.]"


def sheet_of(case: Case) -> SummarySheet:
    lead, future, pictures = case.lead, case.future, case.pictures
    years = f" for {spans(future.years[:-1])}" if future else ""
    blocks: list[Block] = [
        Text(f"Recommendation{years}\n{_LEFT}\n", "box"),
        Heading("Management objectives"),
        Grid(_objectives(lead), (2.6, 1.35, 3.05), fills=_FILLS),
        Heading("Management unit"),
        Text(_unit_words(lead)),
        Heading("Stock status"),
        Text(lead.words),
        pictures["status"],
        Heading("Reference points"),
        Grid.of(lead.points_shown, 0.9, 1.5, 1.5, 3.1),
        *([pictures["leaf"]] if "leaf" in pictures else []),
        Heading("Projections"),
        *_projections(case),
        Heading("Assessment"),
        *_assessment(case),
        Heading("Fishery"),
        *_fishery(lead),
        Heading("Effects of the fishery on the ecosystem"),
        Text(_LEFT),
        Heading("Special comments"),
        Text(_LEFT),
        Heading("Sources of information"),
        Text(_sources(case)),
    ]
    if not case.converged:
        blocks.insert(0, Text("A FIT DID NOT CONVERGE. Do not use this sheet for advice.", "box"))
    return SummarySheet(case.title, "Draft summary sheet", blocks, case.converged)


def _objectives(status: Status) -> list[list[str]]:
    """Propose a light for each general principle of the Convention that numbers can speak to."""
    last, points = status.last, status.points
    size = _UNKNOWN if points.bmsy is None else _MET if last["b_over_bmsy"] >= 1 else _PARTLY
    ratio = f"{last['b_over_blim']:.2f} Blim. Bmsy is not known"
    if points.bmsy:
        ratio = f"{last['b_over_bmsy']:.2f} Bmsy"
    fished, fishing, against = status.last_fished, _UNKNOWN, "No Flim is defined"
    if fished is not None and points.f_limit and points.f_target:
        passed = sum(fished["mean_f"] > each.estimate for each in (points.f_target, points.f_limit))
        fishing = (_MET, _PARTLY, _UNMET)[passed]
        against = f"P(F > Flim) in {fished['year']} is {percent(fished['p_f_above_limit'])}"
        against += " (provisional)" if "Flim" in points.provisional else ""
    needed = ["Blim", "Btrigger", "Flim"]
    defined = [name for name in needed if name in points.named.keys() - points.provisional]
    return [
        ["General principle", "Status", "Comment"],
        [
            "Restore to or maintain at Bmsy",
            _UNMET if last["zone"] == "critical" else size,
            f"B in {last['year']} is {ratio}",
        ],
        ["Eliminate overfishing", fishing, against],
        [
            "Apply the precautionary approach",
            _MET if defined == needed else _PARTLY,
            f"Defined: {listed(defined)}",
        ],
        ["Minimise harm to the ecosystem", _UNKNOWN, _LEFT],
        ["Preserve marine biodiversity", _UNKNOWN, _LEFT],
    ]


def _unit_words(status: Status) -> str:
    area = status.history.divisions
    if area is None:
        return _LEFT
    return f"The stock is assessed as one unit in NAFO {listed(parse_code(area), most=36)}."


def _projections(case: Case) -> list[Block]:
    future = case.future
    if future is None:
        return [Text("A survey index alone gives no projection.")]
    words = [
        f"All scenarios assume {future.assumed}. Each year's F sets a catch, as a TAC does, so the "
        "F that results is uncertain. Yield and biomass are medians.",
        *future.notes,
    ]
    outlook = case.lead.history.outlook
    if outlook and outlook.record:
        words.append(outlook.record.words)
    yields, risks = _yields(case.lead, future.table, future.years), _risks(case.risks, future.years)
    sizes = [1.0 if "\n" in cell else 0.6 for cell in yields[-1][1:]]
    names = 3.8 if len(case.futures) > 1 else 3.0
    return [
        Text(" ".join(words)),
        Grid(yields, (1.3, *sizes), headers=2),
        Grid(risks, (names, *[1.0] * (len(risks[0]) - 2), 2.1), headers=2),
    ]


def _yields(status: Status, table: pd.DataFrame, years: list[int]) -> list[list[str]]:
    size = status.size
    columns = [size.name + end for end in ("", "_lower_80", "_upper_80")]
    biomass, ends = _alike(table[columns], size.label, size.unit)
    sizes = ends.apply(lambda row: "{}\n({}–{})".format(*row), axis=1)
    caught, catches = _alike(table[["catch"]], "Yield", status.history.size.unit)
    groups = {
        caught: _by_year(table, catches["catch"], years[:-1]),
        f"{biomass}, with 80% interval": _by_year(table, sizes, years),
    }
    return _side_by_side(groups)


def _risks(table: pd.DataFrame, years: list[int]) -> list[list[str]]:
    """Give the risks to F in the years that are fished, and to biomass in the years after them."""
    groups = {}
    for title, column in RISKS.items():
        shown = years[1:] if column.startswith("p_below") else years[:-1]
        groups[title] = _by_year(table, table[column].map(percent), shown, MOST_YEARS - 1)
    growth = _by_year(table, table["p_above_start"].map(percent), years[-1:])
    return _side_by_side(groups | {f"P(B > B{years[0] - 1})": growth})


def _by_year(
    table: pd.DataFrame, cells: pd.Series, years: list[int], most: int = MOST_YEARS
) -> pd.DataFrame:
    """Set out cells by scenario, for years that fit across a page, from first to last."""
    some = sorted({years[round(at)] for at in np.linspace(0, len(years) - 1, most)})
    wide = table.assign(cell=cells).pivot(index="scenario", columns="year", values="cell")
    return wide.reindex(index=table["scenario"].unique(), columns=some).fillna("")


def _side_by_side(groups: dict[str, pd.DataFrame]) -> list[list[str]]:
    """Set tables of text by scenario and year side by side, under two rows of header."""
    groups = {title: cells for title, cells in groups.items() if (cells != "").any(axis=None)}
    titles = [
        cell for title, cells in groups.items() for cell in (title, *[""] * (cells.shape[1] - 1))
    ]
    joined = pd.concat(groups.values(), axis=1)
    body = [[str(name).replace("*", " "), *cells] for name, *cells in joined.itertuples()]
    return [["Scenario", *titles], ["", *map(str, joined.columns)], *body]


def _alike(values: pd.DataFrame, label: str, unit: str) -> tuple[str, pd.DataFrame]:
    """Write numbers short and with the same decimals, and give their heading."""
    if values.mean(axis=None) >= 10_000:
        values, unit = values / 1000, f"thousand {unit}" if unit else "thousands"
    decimals = int(np.clip(2 - np.floor(np.log10(values.mean(axis=None) or 1.0)), 0, 3))
    heading = f"{label} ({unit})" if unit else label
    return heading, values.map(lambda value: f"{value:,.{decimals}f}")


def _assessment(case: Case) -> list[Block]:
    history = case.lead.history
    years, outlook = spans(history.table["year"][history.table["size"].notna()]), history.outlook
    if outlook is None:
        words = (
            f"There is no model. The stock is judged by the {history.method}, for {years}. The "
            "chances allow for the survey's sampling error, and not for changes in catchability."
        )
    else:
        surveys = listed(list(outlook.fit.model.surveyed["survey"].unique()), quoted=True)
        words = f"The {history.method} covers {years}. It is fitted to the catches and to the "
        words += f"surveys {surveys}."
    blocks: list[Block] = [Text(words)]
    if case.statuses[1:]:
        blocks.append(Text("The risks are given for each model. All else rests on the first."))
        blocks.append(Grid.of(case.models_shown, 3, 1, 1, 1, 1, fills=_FILLS))
    notes = list(filter(None, map(_finding, case.warnings)))
    if notes[MOST_WARNINGS:]:
        notes[MOST_WARNINGS:] = ["The report has further warnings."]
    return [*blocks, *(Text(note, "note") for note in notes)]


def _finding(warning: str) -> str:
    """Leave out the remedies that name options, which mean nothing to the sheet's readers."""
    return " ".join(each for each in re.split(r"(?<=\.) ", warning) if not options_in(each))


def _fishery(status: Status) -> list[Block]:
    """Rows with no figures stay in the table, for the Council to fill in."""
    tonnes, names, history = status.fishery.tonnes, dict(ROWS), status.history
    if history.outlook and history.tonnes and tonnes["stacfis"].isna().all():
        tonnes = tonnes.join((history.fitted_catch * history.tonnes).rename("fitted"), how="outer")
        names["fitted"] = "Model input"
    end = int(np.max([status.last["year"], *tonnes.index]))
    years = range(end - FISHERY_YEARS + 1, end + 1)
    recent = tonnes.reindex(years)
    scale, unit = (1, "tonnes") if recent.max(axis=None) < 1000 else (1000, "thousands of tonnes")
    rows = [["Year", *map(str, years)]]
    for column, name in names.items():
        cells = [_weight(value / scale, scale > 1) for value in recent[column]]
        if column == "tac":
            cells = ["ndf" if cell == "0" else cell for cell in cells]
        rows.append([name, *cells])
    words = f"Recent catches and TACs, in {unit}."
    if "ndf" in rows[1]:
        words += " No directed fishing is shown as ndf."
    return [Text(words), Grid(rows, (1.9, *[1.0] * FISHERY_YEARS), centred=True)]


def _weight(value: float, in_thousands: bool) -> str:
    if np.isnan(value):
        return ""
    if in_thousands and value > 0:
        return f"{value:.1f}" if value >= 0.1 else number(value, 1)
    return f"{value:.0f}"


def _sources(case: Case) -> str:
    names = listed([status.history.name for status in case.statuses])
    fishery = case.lead.fishery
    whose = f"{fishery.species} {fishery.divisions}".strip()
    catches = f", with STATLANT 21A ({whose})" if whose else ""
    return f"Made by geofish {__version__} from {names}{catches}. [Add the research documents.]"
