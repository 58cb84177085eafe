"""The joint density model, kriging, habitat selection and both temperature analyses, in one."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.messages import Message
from geofish.core.progress import Progress, portion, silent
from geofish.core.text import listed
from geofish.figures.contents import Contents
from geofish.results.declaration import analysis
from geofish.results.options import Below, Year
from geofish.results.result import Result
from geofish.spatial.options import (
    AreaOptions,
)
from geofish.survey.density.joint.analyses import joint_density
from geofish.survey.density.options import (
    JointOptions,
)
from geofish.survey.habitat.analyses import (
    PreferenceOptions,
    RandomEffects,
    habitat,
    temperature_correlation,
    temperature_preference,
)
from geofish.survey.kriging.analyses import krige
from geofish.survey.tows.options import Catches, SweptArea, SweptAreaUnit, TowTable
from geofish.survey.tows.reading.options import TowOptions
from geofish.survey.tows.reading.whole import read_catches

_OF_KRIGING = "Kriged temperature (the krige analysis has more options): "


class Shifts(Result):
    """The result of `shifts`.

    The tables of the other analyses are in `tables`, under names such as "kriging/means".

    Files
    -----
    kriging/, habitat/, correlation/, preference/
        The tables of the other four analyses.
    """

    index: pd.DataFrame
    distribution: pd.DataFrame
    knots: pd.DataFrame
    coverage: pd.DataFrame
    correlations: pd.DataFrame | None
    parameters: pd.DataFrame
    """The tables of the joint density model."""


@analysis("Distribution shifts, all in one", "Habitat and temperature")
def shifts(
    tows: TowTable,
    *,
    catch: Catches = None,
    swept_area: SweptArea = None,
    swept_area_unit: SweptAreaUnit = None,
    curves: PreferenceOptions,
    below: Below = None,
    random_effects: RandomEffects = False,
    area: AreaOptions,
    model: JointOptions,
    year: Year = None,
    progress: Progress = silent,
    reading: TowOptions,
) -> Shifts:
    """Run the joint model, kriging, habitat selection and both temperature analyses on one survey.

    Each part makes the assumptions of its own analysis. One that the data cannot support, such as
    habitat selection from under five years, is left out with a warning.

    Returns
    -------
    Shifts
        All five analyses in one report. It has converged only if every fit in it has.

    Examples
    --------
    >>> found = geofish.shifts(
    ...     "sample_data/simulated_tows.csv",
    ...     catch="yellowtail_kg",
    ...     temperature="bottom_temp_c",
    ...     years="2010-2014",
    ...     family="tweedie",
    ...     spatiotemporal="off",
    ...     knots=10,
    ...     cell_km=30,
    ... )
    >>> found.tables["correlation/mean_temperature"]["year"].tolist()
    [2010, 2011, 2012, 2013, 2014]
    """
    catches: Any = read_catches(
        tows, catch, swept_area, swept_area_unit, year, reading, crs=model.crs, several=True
    )
    common: dict[str, Any] = {"divisions": area.read_regions()}
    common["drop_invalid"] = reading.drop_invalid
    # The quick one goes first, since it checks every column.
    occupied = temperature_preference(catches, **(curves.keywords() | common))
    common |= {"grid": area.read_grid(model.crs), "cell_km": area.cell_km, "crs": model.crs}
    design = {name: getattr(curves, name) for name in ("strata", "stratum", "strata_unit")}
    joint = joint_density(
        catches, progress=portion(progress, 0.02, 0.85), **(model.keywords() | design | common)
    )
    parts: dict[str, Result] = {}
    notes = []

    @account.paused()  # Their input is the joint fit, or has been accounted for.
    def add(name: str, run: Callable[..., Result], source: object, **options: object) -> None:
        try:
            parts[name] = run(source, **options)
        except InputError as error:
            # A part that cannot be done is no reason to throw away the fit.
            notes.append(f"There is no {name} analysis. {error}")

    common["progress"] = portion(progress, 0.85, 0.98)
    common |= {"value": curves.temperature, "unit": "°C", "below": below, "points": joint}
    add("kriging", krige, catches, **design, **common)
    add("habitat", habitat, joint, random_effects=random_effects)
    if "kriging" in parts:
        at_knots = parts["kriging"].tables["points"]
        add("correlation", temperature_correlation, joint, temperature=at_knots)
    contents = {name: part._contents for name, part in (parts | {"preference": occupied}).items()}
    names = [each.name for each in catches if each.name]
    return Shifts(shifts_contents(joint._contents, contents, names, notes))


def shifts_contents(
    joint: Contents, parts: dict[str, Contents], names: list[str], notes: list[str]
) -> Contents:
    """Join the other analyses to the joint model's, saying which warnings are of the kriging."""
    for name, part in parts.items():
        own = [note for note in part.warnings if note not in joint.warnings]
        if name == "kriging":
            own = [Message.of(note).reworded(_OF_KRIGING + note) for note in own]
        if name == "correlation":  # A profile takes the mean temperature from the kriging.
            part = replace(part, series=[replace(each, indicator="") for each in part.series])
        parameters = {"parameters": part.fit.parameters} if part.fit else {}
        joint = joint.joined(
            {name: replace(part, warnings=own, tables={**part.tables, **parameters})}
        )
    return replace(
        joint,
        analysis="shifts",
        title=f"Distribution shifts of {listed(names, most=4)}" if names else "Distribution shifts",
        method="joint density model, with kriged temperature",
        warnings=[*joint.warnings, *notes],
        rests_on_unconverged=any(p.fit and not p.fit.checks for p in parts.values()),
    )
