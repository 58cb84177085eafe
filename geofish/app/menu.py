"""Where each analysis stands in QGIS: in the menu, on other results, and in the manual."""

import ast
from pathlib import Path

import msgspec

from geofish.core.catalogue import COMMANDS, Command
from geofish.core.option import Option
from geofish.population.stocks.models.registry import CHOICES

WORK = ("tows", "density", "atlas", "More from a survey", "Assessment", "advice", "profile")
"""The menu, in the order of the work: commands, and submenus."""
SUBMENUS = {
    "Surveys": "More from a survey",
    "Habitat and temperature": "More from a survey",
    "Cohorts, prey and lengths": "More from a survey",
    "Stock assessment": "Assessment",
    "Ecosystem models": "Assessment",
}
OTHERS = "Results and data"
USUAL = (
    *("density", "stratified", "atlas", "krige", "shifts"),
    *("change-maps", "residuals", "predict"),
    *("assess", "surplus-production", "delay-difference"),
    *("advice", "forecast", "retrospective", "reference-points"),
)
"""These come first in a submenu, and among a result's next steps, where three get buttons."""
ONE_STOCK = ("advice",)
"""Their input may be several results, but of one stock, so only one is ticked at first."""
NAMED_LAYERS = {"split": {"200nm": "The 200-mile limit"}}
"""The words that an option takes in place of a layer."""
MODEL_WORDS = {
    "perreault": "Age-structured, scaled by the landings",
    "sam": "Age-structured, SAM's model",
    "delay-difference": "Delay-difference, with no catch at age",
    "surplus-production": "Surplus production, from catches and indices alone",
}
"""How the stock dialog lists a model, if not by its title."""
MODEL_HELP = (
    "The first is the model of Perreault and others (2020), in which the catch at age gives only "
    "proportions. SAM's model fits the catch in numbers, and reads a model.cfg. The "
    "delay-difference model needs only indices of biomass, landings and weights at age, "
    "and surplus production only indices and catches."
)
WEIGHTS = ("catch", "intermediate_catch", "limit", "trigger", "target_ssb", "close_below")
"""The options that are in a stock's own unit, when they follow its fit."""
SHORT = 26
"""The most letters that fit on a button."""
PAGES = {
    "tows": "surveys",
    "age-indices": "ages",
    "habitat": "shifts",
    "habitat-slopes": "habitat",
    "stocks": "assessment",
    "divisions": "geography",
    **dict.fromkeys(("compare-stocks", "forecast", "reference-points", "apportion"), "advice"),
    "delay-difference": "ecosystem",
    "joint": "shifts",
    "surplus-production": "production",
    "change-maps": "atlas",
    "advice": "precaution",
    "landings": "precaution",
}
"""The manual's page for a command or a subject, where it is not named after that."""
UNITS = {
    **{"km2": "Square kilometres", "m2": "Square metres", "nmi2": "Square nautical miles"},
    **{"ha": "Hectares", "kg": "Kilograms", "g": "Grams", "t": "Tonnes", "lb": "Pounds"},
    **{"m": "Metres", "km": "Kilometres", "nmi": "Nautical miles", "ft": "Feet"},
    **{"dm": "Decimetres", "cm": "Centimetres", "mm": "Millimetres"},
    **{"min": "Minutes", "h": "Hours", "s": "Seconds"},
}


def arranged(pages: set[str]) -> dict[str, object]:
    """Describe the analyses and the menu for the plugin. `pages` are those of the manual."""
    homes = _homes()
    commands = sorted(COMMANDS.values(), key=lambda each: (*USUAL, each.name).index(each.name))
    words = {choice: MODEL_WORDS.get(choice, kind.title) for choice, kind in CHOICES.items()}
    model = Option("Model", "choice", MODEL_HELP, name="model", choices=tuple(words), words=words)
    return {
        "analyses": [_described(each, homes.get(each.function, []), pages) for each in commands],
        "work": WORK,
        "others": OTHERS,
        "model": msgspec.to_builtins(model),
        "fitted_by": {choice: kind.command for choice, kind in CHOICES.items()},
    }


def _described(command: Command, home: list[str], pages: set[str]) -> dict[str, object]:
    source = command.input
    subjects = (name if name in pages else PAGES.get(name, name) for name in reversed(home))
    candidates = (PAGES.get(command.name, command.name), *subjects)
    follows = _results(source) if source else []
    place = command.name if command.name in WORK else SUBMENUS.get(command.group, OTHERS)
    # What only makes sense after another result is a button on that, and is in no menu.
    takes_others = (
        not (source and follows) or source.kind in ("table", "results") or source.or_table
    )
    return {
        "name": command.name,
        "title": command.title,
        "group": command.group,
        "summary": command.summary,
        "options": [_option(command, each) for each in (source, *command.options) if each],
        "preview": command.preview,
        "short": command.title if len(command.title) <= SHORT else _in_words(command.name),
        "menu": place if takes_others or command.name in WORK else None,
        "follows": follows,
        "page": next((page for page in candidates if page in pages), "commands"),
    }


def _results(option: Option) -> list[str]:
    named = option.results or (option.likely if option.kind in ("result", "results") else ())
    return [name for name in named if name in COMMANDS]


def _option(command: Command, option: Option) -> dict[str, object]:
    known = UNITS | option.words
    words = {choice: known.get(choice) or _in_words(choice) for choice in option.choices}
    return msgspec.to_builtins(option) | {
        "words": words | NAMED_LAYERS.get(option.name, {}),
        "results": _results(option),
        "one_at_first": command.name in ONE_STOCK,
        "in_stock_unit": option.name in WEIGHTS,
    }


def _in_words(code: str) -> str:
    return code[:1].upper() + code[1:].replace("-", " ")


def _homes() -> dict[str, list[str]]:
    """Give the parts of each public function's module name, without importing it."""
    stub = ast.parse((Path(__file__).parents[1] / "public.pyi").read_text(encoding="utf-8"))
    imports = (node for node in stub.body if isinstance(node, ast.ImportFrom))
    return {alias.name: (node.module or "").split(".") for node in imports for alias in node.names}
