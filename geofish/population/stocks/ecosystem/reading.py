"""The file or dict that names an ecosystem's stocks, their candidate covariates and links."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from geofish.core import account
from geofish.core.errors import InputError
from geofish.population.stocks.configurations import configuration
from geofish.population.stocks.models.registry import MODELS, read_stock
from geofish.population.stocks.reading.folder import KEYWORDS
from geofish.population.stocks.reading.settings import (
    MOST_PARTS,
    Covariate,
    Link,
    Model,
    MortalityForm,
    Span,
    in_order,
    require,
)
from geofish.population.stocks.reading.stock import Stock
from geofish.tables.settings import Config, Settings, Text, read_settings


class Member(Settings, frozen=True):
    model: Model
    folder: Text | None = None
    config: Text | dict[str, Any] | None = None
    alternatives: tuple[Text | dict[str, Any], ...] = ()
    mortality_forms: tuple[MortalityForm, ...] | None = None
    extend: Literal["best", MortalityForm] = "best"
    candidates: tuple[Covariate, ...] = ()


class Ecosystem(Settings, frozen=True):
    stocks: dict[str, Member]
    title: Text = ""
    years: Span | None = None
    links: tuple[Link, ...] = ()

    def __post_init__(self) -> None:
        in_order(years=self.years)
        named = all(re.fullmatch("[a-z][a-z0-9_]{0,30}", name) for name in self.stocks)
        require(
            bool(self.stocks) and named,
            "name each stock in small letters and digits, as in [stocks.plaice].",
        )
        lists = [part for m in self.stocks.values() for part in (m.alternatives, m.candidates)]
        require(
            sum(map(len, (self.stocks, self.links, *lists))) <= MOST_PARTS,
            f"give at most {MOST_PARTS} stocks, links, alternatives and candidates in all.",
        )
        for link in self.links:
            require(
                {link.source, link.target} <= set(self.stocks),
                f"a link's source and target must be among {', '.join(self.stocks)}.",
            )


def read_ecosystem(
    config: Config, data: str | os.PathLike[str] | None, for_ladder: bool = True
) -> tuple[Ecosystem, dict[str, list[Stock]]]:
    """Give each stock under its configuration and then, for a ladder, under each alternative."""
    config, tables = _without_tables(config)
    ecosystem, stocks = read_settings(config, Ecosystem), {}
    home = Path(config).parent if isinstance(config, str | os.PathLike) else Path()
    for name, member in ecosystem.stocks.items():
        if member.folder is None and not tables.get(name):
            raise InputError(f"stocks.{name}.folder is missing. Name the folder of its tables.")
        if not for_ladder and member != Member(member.model, member.folder, member.config):
            what = f"the alternatives, forms of M and candidates of {name}, which are for a ladder"
            account.record("The ecosystem", "not used", what)
        folder = None if member.folder is None else Path(data or home) / member.folder
        configs = (member.config, *member.alternatives) if for_ladder else (member.config,)
        try:
            stocks[name] = [
                read_stock(
                    member.model,
                    folder,
                    _config(member, folder, home, each),
                    tables.get(name),
                    member.candidates if for_ladder else (),
                )
                for each in configs
            ]
        except InputError as error:
            # An ecosystem has no options for one stock, so a question's answer is a setting.
            raise InputError(f"Stock {name}: {error}") from None
    return ecosystem, stocks


def _config(member: Member, folder: Path | None, home: Path, given: Config) -> Config:
    """With none given, take the folder's own. Linked stocks cannot have SAM's model."""
    if given and isinstance(given, str):
        return home / given
    if given is not None:
        return given or {}
    return configuration(folder, None, MODELS[member.model].choice).settings


def _without_tables(config: Config) -> tuple[Config, dict[str, dict[str, object]]]:
    """Take each stock's tables out of a dict, which leaves its settings."""
    if not isinstance(config, Mapping) or not isinstance(config.get("stocks"), Mapping):
        return config, {}
    stocks, tables = dict(config["stocks"]), {}
    for name, member in stocks.items():
        if isinstance(member, Mapping):
            tables[name] = {key: member[key] for key in member if key in KEYWORDS}
            stocks[name] = {key: member[key] for key in member if key not in KEYWORDS}
    return {**config, "stocks": stocks}, tables
