"""Bringing a saved density fit of an earlier format up to date, so that it is the same model."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

from geofish.core.account import Account
from geofish.core.messages import Message, Rank
from geofish.results.migrations.formulas import unpenalised

WHOLE_CELLS = Message(
    "This fit was saved by geofish 0.1.0, so as then each cell counts wholly in the division that "
    "holds its centre. Fit again to have cells cut at the lines, which matters most for a division "
    "with few cells.",
    Rank.MINOR,
)
_FORMULAS = ("formula", "formula_2", "spatial_varying", "time_varying", "catchability")

Document = dict[str, Any]


class Formula(Protocol):
    """What is needed here of a parsed formula."""

    @property
    def text(self) -> str: ...
    @property
    def named(self) -> str: ...
    @property
    def powers(self) -> Sequence[str]: ...
    @property
    def warnings(self) -> Sequence[str]: ...
    def without(self) -> "Formula": ...


def migrated(document: Document, parse: Callable[[Document], Mapping[str, Formula]]) -> Document:
    """`parse` gives a document's formulas by setting, taking ``x**2`` as x, as format 1 did."""
    if document["format_version"] < 3:
        area: Document = {"areas": {}, "tows": None, "shapes": None, "source": "", "warnings": []}
        area |= {"is_asked": False, "keeps_voids": True}
        area["whole_cells"] = document["format_version"] < 2 or document.get("whole_cells", False)
        unstated: Document = {"counts": False, "common_name": "", "survey_time": None}
        unstated |= {"area": area, "level": None, "fine_variance": 0.0}
        document = unstated | document
        _name_fixed_splines(document)
    if document["format_version"] < 2:
        document |= {"effort": "km2", "account": Account().as_json()}
        document["notes"] = _ranked(document["notes"])
        if document["grid"]:
            document["grid"]["warnings"] = _ranked(document["grid"]["warnings"])
        _drop_unfitted_powers(document, parse(document))
    return document


def _ranked(notes: object) -> list[dict[str, str]]:
    if not isinstance(notes, list):
        raise ValueError("unusable warnings")
    return [{"text": note, "rank": "plain"} for note in notes]


def _name_fixed_splines(document: Document) -> None:
    settings, estimates = document["settings"], document["estimates"]
    for name in _FORMULAS:
        if settings.get(name):
            settings[name] = unpenalised(settings[name])
    estimates["labels"] = [unpenalised(label) for label in estimates["labels"]]


def _drop_unfitted_powers(document: Document, formulas: Mapping[str, Formula]) -> None:
    for name, formula in formulas.items():
        notes = list(formula.warnings)
        if formula.powers:
            document["settings"][name] = text = formula.without().text
            notes.append(
                f'{formula.named} was fitted by geofish 0.1.0 as "{text}", without the power, and '
                f"these are that fit's numbers. To have {formula.powers[0]}, fit the model again."
            )
        document["notes"] += [{"text": note, "rank": "grave"} for note in notes]
