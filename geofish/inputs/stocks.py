"""A stock's folder of data with its configuration, checked and ready for a model."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geofish import vocabulary
from geofish.errors import InputError
from geofish.geo.nafo import parse_code
from geofish.inputs import numbers
from geofish.inputs.age_indices import read_timing
from geofish.inputs.age_tables import ices_surveys, is_ices, read_age_table
from geofish.inputs.columns import read_ages, read_labels, read_years
from geofish.inputs.covariates import read_series, series_key
from geofish.inputs.settings import read_settings
from geofish.inputs.sources import open_table
from geofish.inputs.stock_settings import (
    AgeSettings,
    BiomassSettings,
    Common,
    Covariate,
    Ecosystem,
    Survey,
)
from geofish.inputs.table import Screen

SETTINGS: dict[str, Any] = {"assess": AgeSettings, "delay-difference": BiomassSettings}
_STEMS = {
    "catch_at_age": ("catchatage", "cn", "canum"),
    "catch_weight": ("catchweight", "cw", "weca", "biology"),
    "stock_weight": ("stockweight", "sw", "west", "biology"),
    "maturity": ("maturity", "mo", "matprop", "biology"),
    "natural_mortality": ("naturalmortality", "nm", "natmor", "biology"),
    "surveys": ("surveyindex", "survey", "surveys", "fleet", "tun"),
    "landings": ("landings", "caton"),
    "indices": ("indices",),
    "weight_at_age": ("weightatage",),
}
_ENDINGS = (".csv", ".txt", ".tsv", ".dat", ".xlsx", "")


@dataclass(frozen=True)
class Stock:
    """`tables` are long: year, age and value, or for surveys and landings their own columns."""

    model: str
    settings: Any
    tables: Mapping[str, pd.DataFrame]
    warnings: tuple[str, ...] = ()

    def changed(self, **settings: Any) -> "Stock":
        return replace(self, settings=replace(self.settings, **settings))

    def with_tables(self, **tables: pd.DataFrame) -> "Stock":
        return replace(self, tables={**self.tables, **tables})

    def as_plain(self) -> dict[str, Any]:
        tables = {name: table.to_dict("list") for name, table in self.tables.items()}
        return {
            "model": self.model,
            "settings": asdict(self.settings),
            "tables": tables,
            "warnings": self.warnings,
        }

    @classmethod
    def from_plain(cls, stored: Mapping[str, Any]) -> "Stock":
        tables = {name: pd.DataFrame(columns) for name, columns in stored["tables"].items()}
        return cls(
            stored["model"],
            read_settings(stored["settings"], SETTINGS[stored["model"]]),
            tables,
            tuple(stored["warnings"]),
        )


class _Folder:
    def __init__(self, folder: Path, config: Any, settings: Common) -> None:
        if not folder.is_dir():
            raise InputError(
                f"{folder} is not a folder. Give the folder that holds the stock's tables."
            )
        if unknown := [
            key for key in settings.files if key not in _STEMS and not key.startswith("survey_")
        ]:
            raise InputError(
                f"[files] has no entry {unknown[0]}. Use "
                f"{vocabulary.listed([*_STEMS, 'survey_NAME'])}."
            )
        self.folder, self.files = folder, settings.files
        self._homes = [folder] + ([Path(config).parent] if isinstance(config, str | Path) else [])
        self.present = sorted(
            path for path in folder.iterdir() if path.is_file() and path.suffix.lower() in _ENDINGS
        )

    def resolve(self, name: str) -> Path:
        """Look in the stock's folder, then beside the configuration."""
        return next(
            (home / name for home in self._homes if (home / name).exists()), self.folder / name
        )

    def find(self, key: str) -> Path | None:
        if key in self.files:
            return self.resolve(self.files[key].path)
        for stem in _STEMS[key]:
            plain = {path: vocabulary.spellings(path.stem)[0] for path in self.present}
            found = [p for p in plain if plain[p] == stem] or [
                p for p in plain if len(stem) > 6 and plain[p].endswith(stem)
            ]
            if len(found) > 1:
                raise InputError(
                    f"{self.folder.name} has {vocabulary.listed([p.name for p in found])}. Say "
                    f'which in the configuration: [files] {key} = {{ path = "{found[0].name}" }}'
                )
            if found:
                return found[0]
        return None

    def require(self, key: str) -> Path:
        if (path := self.find(key)) is None:
            raise InputError(
                f"{self.folder.name} has no table of {key.replace('_', ' ')}. Add {key}.csv, or "
                "name the file under [files] in the configuration."
            )
        return path

    def by_age(self, key: str, path: Path, usual: Iterable[str]) -> Any:
        return read_age_table(
            path, tuple(usual), self.files[key].first_age if key in self.files else None, key
        )


def read_stock(model: str, folder: Any, config: Any, candidates: Iterable[Covariate] = ()) -> Stock:
    settings = read_settings(config, SETTINGS[model])
    if settings.divisions is not None:
        parse_code(settings.divisions)
    files = _Folder(Path(folder), config, settings)
    tables, notes = (_age_tables if model == "assess" else _biomass_tables)(files, settings)
    for covariate in (*settings.covariates, *candidates):
        tables[series_key(covariate)] = read_series(covariate, files.resolve(covariate.file))
    return Stock(model, settings, tables, tuple(notes))


def usual_model(folder: Any) -> str:
    """Tell the model by the tables in a folder."""
    files = _Folder(Path(folder), None, Common())
    by_biomass = files.find("catch_at_age") is None and files.find("indices") is not None
    return "delay-difference" if by_biomass else "assess"


def read_ecosystem(config: Any, folder: Any) -> tuple[Ecosystem, dict[str, list[Stock]]]:
    """Give each stock under its configuration, then under each of its alternatives."""
    ecosystem = read_settings(config, Ecosystem)
    home = Path() if isinstance(config, dict) else Path(config).parent
    return ecosystem, {
        name: [
            read_stock(
                member.model,
                Path(folder or home) / member.folder,
                file and home / file,
                member.candidates,
            )
            for file in (member.config, *member.alternatives)
        ]
        for name, member in ecosystem.stocks.items()
    }


def _age_tables(files: _Folder, settings: AgeSettings) -> tuple[dict[str, pd.DataFrame], list[str]]:
    tables = {
        "catch_at_age": files.by_age(
            "catch_at_age", files.require("catch_at_age"), ("catch", "number")
        )[0].dropna()
    }
    for key in ("catch_weight", "stock_weight", "maturity", "natural_mortality")[
        : 4 - bool(settings.mortality.base)
    ]:
        path = files.require(key)
        tables[key] = files.by_age(key, path, vocabulary.spellings(key))[0].dropna()
        if key == "maturity" and (tables[key]["value"] > 1).any():
            raise InputError(
                f"{path.name}: maturity is over 1 in "
                f"{vocabulary.spans(set(tables[key].query('value > 1')['year']))}. Give "
                "proportions, not percentages."
            )
    tables["surveys"] = _surveys(files, settings)
    if (landed := files.find("landings")) is not None:
        return tables | {"landings": _landings(landed, settings.landings_series)}, []
    both = tables["catch_at_age"].merge(tables["catch_weight"], on=["year", "age"])
    total = (
        (both["value_x"] * both["value_y"])
        .groupby(both["year"])
        .sum()
        .rename("landings")
        .reset_index()
    )
    note = "There is no landings table, so landings are the catch at age times its weights."
    return tables | {"landings": total.assign(lower=total["landings"], upper=total["landings"])}, [
        note
    ]


def _surveys(files: _Folder, settings: AgeSettings) -> pd.DataFrame:
    singles = {
        key: files.resolve(entry.path)
        for key, entry in files.files.items()
        if key.startswith("survey_")
    }
    together = files.find("surveys") if not singles or "surveys" in files.files else None
    if together is None and not singles:
        singles = {
            path.stem: path for path in files.present if path.stem.lower().startswith("survey_")
        } or {"": files.require("surveys")}
    parts = [
        files.by_age(key, path, vocabulary.INDEX)[0].assign(survey=key[7:])
        for key, path in singles.items()
    ]
    if together is not None:
        parts += ices_surveys(together) if is_ices(together) else [_tidy_surveys(files, together)]
    table = (
        pd.concat(parts, ignore_index=True)
        .dropna(subset="value")
        .reindex(columns=["survey", "year", "age", "value", "timing", "gear"])
    )
    if unknown := set(settings.surveys) - set(table["survey"]):
        raise InputError(
            f"The configuration has [surveys.{unknown.pop()}], but the surveys are "
            f"{vocabulary.listed(list(table['survey'].unique()))}."
        )
    given = (
        table["survey"].map(lambda name: settings.surveys.get(name, Survey()).timing).astype(float)
    )
    table = table.assign(
        timing=given.fillna(table["timing"]), gear=table["gear"].astype(object).fillna("")
    )
    if (untimed := ~table["timing"].between(0, 1)).any():
        name = table["survey"][untimed].iloc[0]
        raise InputError(
            f'Survey "{name}" needs its timing, from 0 to 1: a timing column, or in the '
            f"configuration [surveys.{name}] timing = 0.5"
        )
    return table


def _tidy_surveys(files: _Folder, path: Path) -> pd.DataFrame:
    frame, table = files.by_age("surveys", path, vocabulary.INDEX)
    if table is None:
        return frame.assign(survey="survey")
    screen = Screen(table)
    for name, usual in (("survey", vocabulary.SURVEY), ("gear", ("gear", "engin"))):
        column = table.find(usual)
        frame[name] = (
            read_labels(screen, column, f"Each row needs its {name}.")
            if column
            else "survey" * (name == "survey")
        )
    if table.find(vocabulary.TIMING):
        frame["timing"] = read_timing(screen, None)
    screen.reject_repeats(frame[["survey", "year", "age"]])
    for name in frame.columns.intersection(["gear", "timing"]):
        differs = frame[name] != frame.groupby(["survey", "year"])[name].transform("first")
        screen.reject(
            differs.to_numpy() & ~screen.bad,
            f"the {name} differs between ages of one survey",
            "It is one for all ages.",
        )
    screen.finish()
    return frame


def _landings(path: Path, series: str | None) -> pd.DataFrame:
    if is_ices(path):
        total = (
            read_age_table(path, (), None, "landings")[0].groupby("year")["value"].first().dropna()
        )
        return pd.DataFrame(dict.fromkeys(["landings", "lower", "upper"], total)).reset_index()
    table = open_table(path)
    if (column := table.find(["series"])) is not None:
        labels = numbers.as_text(table.frame[column])
        if (series := series or (labels[0] if labels.nunique() == 1 else None)) not in set(labels):
            raise InputError(
                f"{table.name} has the series {vocabulary.listed(list(labels.unique()))}. Pick one "
                f'in the configuration: landings_series = "{labels[0]}"'
            )
        table = table.keep((labels == series).to_numpy())
    screen, rule = (
        Screen(table),
        "Landings are 0 or more, with the lower bound not above the upper.",
    )
    column = table.required(
        None, ("landings", "landingskt", "landingst", "catch", "value"), "a column called landings"
    )
    frame = pd.DataFrame(
        {"year": read_years(screen), "landings": screen.numbers(column, rule, blank=np.nan)}
    )
    for bound in ("lower", "upper"):
        found = table.find([bound])
        frame[bound] = pd.Series(
            screen.numbers(found, rule, blank=np.nan) if found else np.nan, frame.index
        ).fillna(frame["landings"])
    screen.reject(
        ((frame.iloc[:, 1:] < 0).any(axis=1) | (frame["lower"] > frame["upper"])).to_numpy(),
        "the landings or their bounds are impossible",
        rule,
    )
    screen.reject_repeats(frame[["year"]])
    screen.finish()
    frame = (
        frame.assign(landings=frame["landings"].fillna(frame["lower"]))
        .dropna()
        .astype({"year": int})
    )
    if not (frame["landings"] > 0).any():
        raise InputError(
            f"{table.name} has no landings above 0, and they give the stock its scale."
        )
    return frame


def _biomass_tables(
    files: _Folder, settings: BiomassSettings
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    screen, rule = (
        Screen(table := open_table(files.require("indices"))),
        "An index is 0 or more, or blank.",
    )
    named = table.find(vocabulary.SURVEY)
    column = table.required(
        None,
        (*vocabulary.INDEX, "indexkt", "indext", "biomass", "biomasskg"),
        "a column called index",
    )
    surveys = pd.DataFrame(
        {
            "year": read_years(screen),
            "value": screen.numbers(column, rule, blank=np.nan),
            "timing": read_timing(screen, settings.survey_time),
        }
    )
    surveys["survey"] = (
        read_labels(screen, named, "Each row needs its survey.") if named else "survey"
    )
    screen.reject((surveys["value"] < 0).to_numpy(), f'column "{column}" is negative', rule)
    screen.reject_repeats(surveys[["survey", "year"]])
    screen.finish()
    screen, rule = (
        Screen(table := open_table(files.require("weight_at_age"))),
        "Each age needs a positive weight.",
    )
    weights = pd.DataFrame(
        {
            "age": read_ages(screen),
            "value": screen.numbers(
                table.required(None, ("weight", "weightkg", "poids"), "a column called weight"),
                rule,
            ),
        }
    )
    screen.reject((weights["value"] <= 0).to_numpy(), "the weight is not positive", rule)
    screen.reject_repeats(weights[["age"]])
    screen.finish()
    landings = _landings(files.require("landings"), settings.landings_series)
    return {
        "surveys": surveys.dropna().astype({"year": int}),
        "weights": weights.astype({"age": int}),
        "landings": landings,
    }, []
