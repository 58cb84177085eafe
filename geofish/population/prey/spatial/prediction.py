"""The prey index in each cell, and its mean over each region, from a fitted spatial model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from geofish.core import flags
from geofish.core.arrays import Flags
from geofish.core.messages import Message, Rank
from geofish.core.text import where_and_when
from geofish.laplace import Posterior, Quantities, Term
from geofish.laplace.model import first_element
from geofish.laplace.threads import limited_threads
from geofish.population.prey.model import chance_in_tow, with_limits
from geofish.population.prey.spatial.model import SpatialPreyModel
from geofish.population.prey.spatial.setup import Space
from geofish.spatial.reach import support_notes
from geofish.spatial.totals import LARGE_CORRECTION

CERTAIN = 0.95
"""Beyond this chance of prey in a tow, more prey would hardly change any sample."""


@dataclass(frozen=True)
class Prediction:
    index: pd.DataFrame
    cells: xr.Dataset
    warnings: list[str]


@limited_threads
def predict(prey: SpatialPreyModel, posterior: Posterior, space: Space) -> Prediction:
    domain, years, terms = space.domain, prey.years, []
    interpolation = space.fields.mesh.interpolation(domain.points)
    areas = domain.weights.sum(axis=1)
    for step, covariates in enumerate(space.covariates):
        design = prey.design(np.full(len(domain.grid), step), interpolation)
        slopes = {"slope": sparse.csr_array(covariates)}
        terms.append(Term(first_element, design, 1, slopes=slopes))
    values, se_log = np.empty((2, len(years), len(domain.grid)))
    means = []
    for step, logs in enumerate(posterior.rows(terms)):
        values[step], se_log[step] = np.exp(logs.values), posterior.standard_errors(logs)
        means.append(logs.exp().summed(domain.weights / areas[:, None]))

    codes = domain.reach.codes(domain.points, years, space.beyond)
    flagged = domain.support(years, codes, values)
    flagged["area_km2"] = np.repeat(areas, len(years))
    notes = [*domain.notes, *space.warnings, *support_notes(flagged, domain.reach)]
    certain = chance_in_tow(values) > CERTAIN
    share = (domain.weights @ (values * certain).T) / (domain.weights @ values.T)
    saturated = share.ravel() > flags.LARGE_SHARE
    flagged["flag"] = flags.worst(flagged["flag"], flags.where(saturated, flags.EXTRAPOLATED))
    codes = np.maximum(codes, np.int8(flags.code(flags.EXTRAPOLATED)) * certain)

    index = _index(posterior, Quantities.joined(means), flagged)
    axes = ("year", "cell")
    variables = {
        "prey_index": (axes, values, {"long_name": "prey index", "units": "1"}),
        "se_log": (axes, se_log, {"long_name": "standard error of log prey index", "units": "1"}),
        "flag": flags.as_variable(codes),
    }
    cells = xr.Dataset(variables, {"year": years})
    return Prediction(index, cells, notes + _cautions(index, saturated))


def _index(posterior: Posterior, means: Quantities, flagged: pd.DataFrame) -> pd.DataFrame:
    """`means` go year by year, and `flagged` region by region."""
    plain, corrected, se = (
        each.reshape(flagged["year"].nunique(), -1).T.ravel()
        for each in (
            means.values,
            posterior.bias_corrected(means),
            posterior.standard_errors(means),
        )
    )
    index = np.where(corrected > 0, corrected, np.nan)
    table = flagged[["year"]].assign(**with_limits(index, se / plain))
    return table.join(flagged.drop(columns="year")).assign(index_plug_in=plain)


def _cautions(index: pd.DataFrame, saturated: Flags) -> list[str]:
    notes: list[str] = []
    if saturated.any():
        notes.append(
            Message(
                f"Over a quarter of the index is from places where over {CERTAIN:.0%} of tows "
                "would catch prey, so presence says little about it: "
                f"{where_and_when(index[saturated])}. Read the index there as rough, or use catch "
                "weights with geofish density.",
                Rank.GRAVE,
            )
        )
    ratio = index["index"] / index["index_plug_in"]
    rough = ~ratio.between(1 / LARGE_CORRECTION, LARGE_CORRECTION)
    if rough.any():
        notes.append(
            "The bias correction changes the index more than twofold, or fails and leaves it "
            f"blank: {where_and_when(index[rough])}. Try a simpler model, or a smaller area."
        )
    return notes
