"""All that advice has found, with its warnings and figures, for the report and the sheet."""

from functools import cached_property

import pandas as pd

from geofish.core import flags
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank, ranked
from geofish.figures.contents import Picture
from geofish.geo.nafo import parse_code
from geofish.population.stocks.precaution import figures
from geofish.population.stocks.precaution.display import percent
from geofish.population.stocks.precaution.fishery import mismatch
from geofish.population.stocks.precaution.risks import Asked, Future
from geofish.population.stocks.precaution.status import Status


class Case:
    """The advice is based on the `lead`, the first of the `statuses`. Models have `futures`."""

    def __init__(self, species: str, statuses: list[Status], asked: Asked) -> None:
        self.species, self.statuses, self.lead = species, statuses, statuses[0]
        models = [(each, each.history.outlook) for each in statuses if each.history.outlook]
        if not models and asked != Asked():
            raise InputError("A survey index cannot be projected. Leave out the scenarios.")
        self.futures = {
            each.history.name: Future(each, outlook, models[0][0], asked)
            for each, outlook in models
        }
        self.future = self.futures.get(self.lead.history.name)

    @property
    def title(self) -> str:
        area = self.lead.history.divisions
        if area is None or area in self.species:
            return self.species
        return f"{self.species} in Division{'s' if parse_code(area)[1:] else ''} {area}"

    @property
    def converged(self) -> bool:
        sources = (status.history.source for status in self.statuses)
        return all(source.converged for source in sources if source)

    @cached_property
    def warnings(self) -> list[Message]:
        notes = [*self.lead.fishery.warnings, *mismatch(self.lead.history, self.lead.fishery)]
        for history in (each.history for each in self.statuses):
            whose, source = f"{history.name}: " if self.statuses[1:] else "", history.source
            own = [*source.verdict, *source.warnings] if source else []
            own += history.outlook.warnings if history.outlook else []
            notes += [Message.of(note).reworded(whose + note) for note in own]
        if len({status.last["zone"] for status in self.statuses}) > 1:
            notes.append(Message("The models put the stock in different zones.", Rank.GRAVE))
        if len({each.years[0] for each in self.futures.values()}) > 1:
            notes.append(
                "The models' catches end in different years, so their projections cannot be "
                "compared and some risks are blank. Fit them to the same years."
            )
        return ranked(notes)

    @property
    def pictures(self) -> dict[str, Picture]:
        lead, caption = self.lead, "The stock by year, with 95% intervals."
        if lead.history.outlook and flags.NO_TOWS in set(lead.table["flag"]):
            caption += " Open squares are years with no survey."
        found = [Picture("status", caption, figures.status_panels(lead))]
        if lead.last_fished is not None:
            caption = "The stock in the precautionary framework."
            if self.future:
                caption += " Projected paths are medians, from the current year."
            found.append(Picture("leaf", caption, figures.leaf_figure(lead, self.future)))
        return {picture.name: picture for picture in found}

    @property
    def models_shown(self) -> pd.DataFrame:
        last = pd.DataFrame([each.last for each in self.statuses])
        columns = {
            "Model": [each.history.name for each in self.statuses],
            "Year": last["year"].astype(str),
            "Zone": last["zone"].str.capitalize(),
            "B/Blim": last["b_over_blim"].map("{:.2f}".format),
            "P(B < Blim)": last["p_below_limit"].map(percent),
        }
        return pd.DataFrame(columns)

    @property
    def risks(self) -> pd.DataFrame:
        """Give each scenario of the projections a row for each model, if there are several."""
        tables = {name: each.table for name, each in self.futures.items()}
        if len(tables) == 1:
            return next(iter(tables.values()))
        named = [
            own.assign(place=own["scenario"].factorize()[0], scenario=own["scenario"] + f", {name}")
            for name, own in tables.items()
        ]
        return pd.concat(named).sort_values("place", kind="stable", ignore_index=True)
