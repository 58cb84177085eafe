"""Intercepts and slopes that are integrated out: all under REML, and the first value of a walk.

`integrated` gives, for each element of such a parameter, the random effect that takes its place.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from geofish.core.arrays import Integers
from geofish.core.errors import InputError
from geofish.core.text import listed
from geofish.laplace import Model
from geofish.spatial.estimability import separating
from geofish.survey.density.coefficients import IN_PARAMETERS, picking
from geofish.survey.density.designs import Designs
from geofish.survey.density.families import FAMILIES
from geofish.survey.density.settings import Calendar, Settings


def with_flat_priors(
    model: Model, integrated: Mapping[str, Integers], designs: Designs, unit: float
) -> Model:
    """Hold at 0 the parameters that random effects replace, and start those where they did."""
    parameters, start = dict(model.parameters), np.zeros(len(model.stages))
    constant, counted = 0.0, 0
    for name, indices in integrated.items():
        old, flat = parameters[name], indices != IN_PARAMETERS
        start[indices[flat]] = np.asarray(old.start)[flat]
        groups = np.where(flat, -1, np.arange(len(flat)) if old.groups is None else old.groups)
        parameters[name] = replace(old, start=np.where(flat, 0.0, old.start), groups=groups)
        constant -= flat.sum() * np.log(unit)
        counted += int(flat.sum())
        if name.startswith("slope"):
            columns = designs.columns(int(name[-1]))[flat]
            constant += np.log(designs.scale[columns]).sum()
            counted -= int((designs.setting[columns] == "time_varying").sum())
    return replace(
        model, parameters=parameters, random_start=start, n_integrated=counted, constant=constant
    )


def require_finite_mode(
    model: Model,
    integrated: Mapping[str, Integers],
    designs: Designs,
    settings: Settings,
    tows: pd.DataFrame,
) -> None:
    """Refuse slopes that tell empty tows from the rest, and so have no estimate."""
    family, term = FAMILIES[settings.family], model.terms[0]
    if "slope_1" not in integrated or family.response == "value":
        return
    slopes = integrated["slope_1"]
    flat = picking(np.append(slopes, integrated.get("year_1", [])).astype(int), len(model.stages))
    rows = ~tows["year"].isin(Calendar(tows, settings).full).to_numpy() | (not family.has_encounter)
    # Under a Poisson link, the second predictor can make up for a rise in the first.
    may_rise = family.link == "logit" or (family.link == "poisson" and settings.formula_2 is None)
    matrix, caught = term.random[:: term.width] @ flat.T, tows["amount"].to_numpy() > 0
    found = separating(matrix[rows], caught[rows], may_rise)[: len(slopes)]
    labels = designs.labels[designs.columns(1)[found & (slopes != IN_PARAMETERS)]]
    if len(labels):
        raise InputError(
            f"With --reml or --time-varying, there is no estimate for {listed(list(labels))}: "
            "no tow had a catch there, or every tow did. Remove that term, or merge that level "
            "with another."
        )
