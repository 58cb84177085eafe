"""Fitting the prey models, and saying which years of an index the samples support."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geofish import laplace
from geofish.core import account, flags
from geofish.core.errors import FitError
from geofish.core.messages import Message, Rank
from geofish.core.progress import Progress
from geofish.core.text import Z_95, where_and_when
from geofish.geo.regions import WHOLE
from geofish.laplace import Checks, Estimates, Model, Posterior, cells
from geofish.population.prey.model import (
    RESPONSES,
    TRAWL,
    PreyModel,
    Response,
    chance_in_tow,
    tow_totals,
)
from geofish.population.prey.reading import PreyCounts, totals
from geofish.population.prey.spatial.model import SpatialPreyModel
from geofish.population.prey.spatial.prediction import Prediction, predict
from geofish.population.prey.spatial.setup import Space

SATURATED, SMALLEST_START = 0.8, np.log(0.05)
OTHER_CURVES = ((0.15, 1.0), (0.5, 6.0), (1.5, 1.0))
"""Values of χ and β to start from as well, in case a flat and a steep curve are both optima."""


@dataclass(frozen=True)
class PreyFit:
    response: Response
    estimates: Estimates
    index: pd.DataFrame
    parameters: pd.DataFrame
    curves: pd.DataFrame
    samples: pd.DataFrame
    """The counts that were fitted, each with its fitted chance_in_tow."""
    prediction: Prediction | None

    def checks(self) -> Checks:
        return Checks(self.estimates.checks)


@dataclass(frozen=True)
class Fitter:
    """All that the fits of one analysis have in common."""

    authors: bool
    most_steps: int
    space: Space | None = None

    def model(self, rows: pd.DataFrame, response: Response) -> PreyModel:
        counts = totals(rows, *(name for name in ("gear", "tow", "site") if name in rows))
        if self.space is None:
            return PreyModel(counts, response, self.authors)
        return SpatialPreyModel(counts, response, self.space.fields)

    def index(self, prey: PreyModel, model: Model, posterior: Posterior) -> pd.DataFrame:
        """Give the index, with intervals that allow for steps larger than those estimated.

        Where σ comes out too small, the index is too smooth and its errors too small as well. So
        the intervals are from a second fit with log σ added to the log likelihood, which is a flat
        prior on σ (Chung et al., 2013). They also take in the difference between the two fits.
        """
        index = prey.index(posterior)
        if self.authors:
            return index
        starts = dict(posterior.parameters)
        starts["log_sigma"] = np.maximum(starts["log_sigma"], SMALLEST_START)
        parameters = {n: replace(each, start=starts[n]) for n, each in model.parameters.items()}
        densities = [*model.densities, -cells.parameter("log_sigma")]
        model = replace(model, parameters=parameters, densities=densities)
        other = prey.index(Posterior(model, laplace.fit(model, most_steps=self.most_steps)))
        error = np.hypot(other["se"] / other["index"], np.log(other["index"] / index["index"]))
        factor = np.exp(Z_95 * np.fmax(error, index["se"] / index["index"]))
        return index.assign(lower=index["index"] / factor, upper=index["index"] * factor)

    def fit(self, rows: pd.DataFrame, response: Response) -> PreyFit:
        prey, prediction = self.model(rows, response), None
        model, size = prey.build(), len(prey.predators)
        starts = [
            {"log_chi": np.full(size, np.log(chi)), "log_beta": np.full(size, np.log(beta))}
            for chi, beta in (OTHER_CURVES if size else ())
        ]
        estimates = laplace.fit(model, most_steps=self.most_steps, other_starts=starts)
        posterior = Posterior(model, estimates)
        if self.space is not None and isinstance(prey, SpatialPreyModel):
            prediction = predict(prey, posterior, self.space)
            used = rows[rows["predator"] == TRAWL] if response == "none" else rows
            index = _with_samples(prediction.index, totals(used))
        else:
            index = self.index(prey, model, posterior).reset_index("region")
            index = index.assign(region=index.pop("region")).reset_index()
            index = index.join(_support(prey.counts, prey.states), on=["region", "year"])
            index.loc[_beyond_samples(index), ["index", "se", "lower", "upper"]] = np.nan
        samples = prey.counts.assign(
            chance_in_tow=chance_in_tow(posterior.evaluated(prey.n_as_seen()))
        )
        parameters, curves = posterior.tabulate(prey.parameter_rows), prey.curves(posterior)
        curves = _flag_curves(curves, samples)
        return PreyFit(response, estimates, index, parameters, curves, samples, prediction)


def fit_responses(
    counts: PreyCounts, response: Response, fitter: Fitter, progress: Progress
) -> tuple[dict[Response, PreyFit], list[str]]:
    """Fit the chosen response first and then, if there are stomachs, the others for comparison."""
    frame, stomachs = counts.frame, (counts.rows["predator"] != TRAWL).any()
    if stomachs and response == "none":
        detail = "stomachs, which serve only the models fitted for comparison (--response=none)"
        account.record(counts.source, "not used", detail)
    progress(0.0, "Fitting the model")
    fits = {response: fitter.fit(counts.rows, response)}
    prediction = fits[response].prediction
    notes = list(prediction.warnings) if prediction else _cautions(frame, fits[response].index)
    for other in [name for name in RESPONSES if name != response and stomachs]:
        progress(len(fits) / len(RESPONSES), "Fitting the other models")
        try:
            fits[other] = fitter.fit(counts.rows, other)
            fault = "" if fits[other].estimates.converged else "did not converge"
        except FitError as error:
            fault = f"could not be fitted ({error})"
        if fault:
            note = (
                f'The model with response "{other}", fitted only for comparison, {fault}. The '
                "index is not affected, but do not take the table of models as evidence against "
                "that response."
            )
            notes.append(Message(note, Rank.MINOR))
    return fits, notes


def _flag_curves(curves: pd.DataFrame, samples: pd.DataFrame) -> pd.DataFrame:
    """Flag the chances of prey in a tow that lie beyond those of a predator's stomachs."""
    if curves.empty:
        return curves
    met = samples.groupby("predator")["chance_in_tow"].agg(["min", "max"]).loc[curves["predator"]]
    within = curves["chance_in_tow"].between(*met.round(2).to_numpy().T)
    return curves.assign(flag=flags.where(~within, flags.EXTRAPOLATED))


def _with_samples(index: pd.DataFrame, counts: pd.DataFrame) -> pd.DataFrame:
    """Add what the samples say of each region to what the map does."""
    counts = pd.concat([counts[counts["region"] != WHOLE], counts.assign(region=WHOLE)])
    own = _support(counts, pd.MultiIndex.from_frame(index[["region", "year"]]))
    flagged = flags.worst(index["flag"], own["flag"])
    return index.assign(n_samples=own["n_samples"].to_numpy(), flag=flagged)


def _support(counts: pd.DataFrame, states: pd.MultiIndex) -> pd.DataFrame:
    """Flag by tows, since stomachs give the index only through a curve that tows fix."""
    years = counts.groupby(["region", "year"])
    table = years[["n_samples"]].sum().reindex(states, fill_value=0)
    tows = tow_totals(counts, "region", "year").reindex(states, fill_value=0)
    given = years["flag"].agg(flags.worst_of).reindex(states)
    # Prey in every tow puts no upper limit on the index.
    unbounded = flags.where(tows["n_present"] == tows["n_samples"], flags.EXTRAPOLATED)
    flagged = flags.worst(given, flags.from_tows(tows["n_samples"]), unbounded)
    return table.assign(n_tows=tows["n_samples"]).astype(int).assign(flag=flagged)


def _cautions(counts: pd.DataFrame, index: pd.DataFrame) -> list[str]:
    tows, notes = tow_totals(counts, "region", "year").reset_index(), list[str]()
    rows = tows[tows["n_present"] > SATURATED * tows["n_samples"]]
    if len(rows):
        finding = (
            f"Over {SATURATED:.0%} of tows caught prey, so presence says little about abundance"
        )
        remedy = "Read the index there as a lower limit, or use catch weights with geofish density."
        notes.append(Message(f"{finding}: {where_and_when(rows)}. {remedy}", Rank.GRAVE))
    beyond = _beyond_samples(index)
    rows = index[beyond]
    if len(rows):
        notes.append(f"No samples so early or late, so the index is blank: {where_and_when(rows)}.")
    rows = index[~beyond & (index["n_samples"] == 0)]
    if len(rows):
        remedy = "Do not read those years, which are flagged no_tows, as observed."
        notes.append(f"No samples, so the index is interpolated: {where_and_when(rows)}. {remedy}")
    return notes


def _beyond_samples(index: pd.DataFrame) -> pd.Series:
    """Mark the years before a region's first sample and after its last."""
    sampled = index["year"].where(index["n_samples"] > 0).groupby(index["region"])
    return ~index["year"].between(sampled.transform("min"), sampled.transform("max"))
