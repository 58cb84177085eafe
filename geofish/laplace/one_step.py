"""One-step-ahead residuals: how far each observation lies from what the earlier ones predict.

With G the Laplace nll of the observations up to one of them, v the rise in G that it brings, and d
the slope of G in its value, the residual r is that of the normal density with the same height and
slope there: ``r² exp(r²) = d² exp(2v) / 2π`` (Thygesen et al., 2017). The parameters stay fixed.

That is biased where the prediction is skewed, as it is for errors with a constant CV. There r² is
instead twice the rise in the joint density's minimum, which does not depend on the data's scale.
"""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import wrightomega

from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.progress import Progress, silent
from geofish.laplace import cells
from geofish.laplace.cells import Cells, Residuals
from geofish.laplace.cells.density import Outputs
from geofish.laplace.cells.table import Operand
from geofish.laplace.joint import Structure
from geofish.laplace.layout import Layout
from geofish.laplace.marginal import Evaluation, Marginal
from geofish.laplace.mode import NoModeError
from geofish.laplace.model import Model, Parameter
from geofish.laplace.threads import limited_threads


def _flat(part: Residuals) -> tuple[Cells, Cells]:
    standardised, log_sd = (
        cells.constant(np.broadcast_to(table, part.seen.shape))[part.seen]
        for table in (part.standardised, part.log_sd)
    )
    return standardised, log_sd


def _switched(
    part: Cells | Residuals, on: Cells, scaled: Cells, moved: Operand | float = 0.0
) -> Cells | Residuals:
    """Let each cell's error and its log deviation be switched off, and its value be moved."""
    if isinstance(part, Cells):
        return on * part
    standardised, log_sd = _flat(part)
    standardised = standardised + moved * np.exp(-log_sd)
    return Residuals(on * standardised, scaled * log_sd, np.ones(on.shape, bool))


def _latest_stages(model: Model, values: Floats, table: Cells) -> Integers:
    """Give the latest stage among the random effects behind each cell."""
    layout, size = Layout(model.parameters), len(model.stages)
    outputs = Outputs([table], layout, size)
    state = outputs.graph.at(outputs.graph.prepared(layout.full(values)), _start(model))
    entries, latest = outputs.jacobian(state, size).tocoo(), np.zeros(table.size, int)
    np.maximum.at(latest, entries.row, model.stages[entries.col])
    return latest


def _start(model: Model) -> Floats:
    return np.zeros(len(model.stages)) if model.random_start is None else model.random_start


def _with_switches(
    model: Model, values: Floats, observed: Sequence[Cells | Residuals], count: int
) -> Model:
    """Add a switch for each observation, and one for each stage.

    Stages after the last observation integrate to 1. Far ahead they do so slowly and with much
    rounding, so a stage that is switched off has its process replaced by independent normals.
    """
    sizes = {
        "counts": count,
        "scaled": count,
        "moved": count,
        "reached": int(model.stages.max()) + 1,
    }
    counts, scaled, moved, reached = (
        cells.parameter(name, (size,)) for name, size in sizes.items()
    )
    densities: list[Cells | Residuals] = []
    for part in model.densities:
        if all(part is not each for each in observed):
            table = part.ravel() if isinstance(part, Cells) else _flat(part)[0]
            on = reached[_latest_stages(model, values, table)]
            densities.append(_switched(table if isinstance(part, Cells) else part, on, on))
    tied = [state for tie in model.ties for state in tie.states.ravel()]
    free = np.setdiff1d(np.arange(len(model.stages)), tied)
    apart = cells.random_effects(free) - _start(model)[free]
    densities.append(cells.normal(apart * (1 - reached[model.stages[free]]), 1.0))
    start = 0
    for part in observed:
        own = slice(start, start + int(part.size if isinstance(part, Cells) else part.seen.sum()))
        start = own.stop
        densities.append(_switched(part, counts[own], scaled[own], moved[own]))
    switches = {name: Parameter(np.zeros(size)) for name, size in sizes.items()}
    return replace(model, parameters={**model.parameters, **switches}, densities=densities)


def _own_slopes(
    model: Model, values: Floats, observed: Sequence[Cells | Residuals]
) -> Callable[[Floats], Floats]:
    """Give, at any random effects, the slope of each observation's own density in its value."""
    tables = []
    for part in observed:
        standardised, log_sd = (0 * part, 0.0) if isinstance(part, Cells) else _flat(part)
        tables.append(standardised * np.exp(-log_sd))
    layout = Layout(model.parameters)
    outputs = Outputs(tables, layout, len(model.stages))
    prepared = outputs.graph.prepared(layout.full(values))
    return lambda random: outputs.values(outputs.graph.at(prepared, random))


@limited_threads
def one_step_residuals(
    model: Model,
    values: Floats,
    observed: Sequence[Cells | Residuals],
    stages: Integers,
    order: Integers,
    wanted: Flags,
    skewed: Flags,
    progress: Progress = silent,
) -> tuple[Floats, Floats]:
    """Give each observation's residual, and how far it lies above its predicted mean.

    The observations are the cells of those densities of the model that are `observed`, end to end.
    `stages` gives the stage of each. `order` puts them in time, and must agree with the order in
    which `Residuals` are conditioned.

    Only cells of `Residuals` can be `wanted`. The others, and any that fail, get NaN. The model
    must give every random effect a proper prior, and should start near its mode.
    """
    count, all_stages = len(order), np.arange(model.stages.max() + 1)
    marginal = Marginal(Structure(_with_switches(model, values, observed, count), "blocks"))
    rank, near = np.argsort(order), _start(model)
    squared, slope = np.full((2, count), np.nan)
    own_slopes = _own_slopes(model, values, observed)

    @lru_cache(maxsize=2)
    def first(kept: int, scaled: int, stage: int) -> Evaluation:
        switches = [rank < kept, rank < scaled, np.zeros(count), all_stages <= stage]
        return marginal.evaluate(np.concatenate([values, *switches]), near)

    # From the whole data backwards, each mode is close to the one before.
    for cell in order[wanted[order]][::-1]:
        before = rank[cell]
        progress(1 - before / count, "Predicting each observation from earlier ones")
        with contextlib.suppress(NoModeError), np.errstate(divide="ignore"):
            with_it = first(before + 1, before + (not skewed[cell]), stages[cell])
            near = with_it.mode.random
            if skewed[cell]:
                rise = with_it.mode.value - first(before, before, stages[cell]).mode.value
                squared[cell], slope[cell] = max(2 * rise, 0.0), own_slopes(near)[cell]
            else:
                slope[cell] = marginal.gradient(with_it)[len(values) + 2 * count + cell]
                # A cell that is switched off still adds its constant, so this is v - log √2π.
                rise = with_it.nll - first(before, before, stages[cell]).nll
                squared[cell] = wrightomega(2 * (np.log(abs(slope[cell])) + rise))
    return np.sign(slope) * np.sqrt(squared), squared / np.where(slope == 0, np.inf, slope)
