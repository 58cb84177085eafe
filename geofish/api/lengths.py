"""Mortality from lengths."""

from typing import Unpack

from geofish.api.reading import as_regions
from geofish.api.results import analysis
from geofish.errors import InputError
from geofish.geo.regions import Regions
from geofish.inputs.columns import numbers_in
from geofish.inputs.lengths import check_lengths
from geofish.inputs.positions import Positions, spelled
from geofish.inputs.regions import check_area
from geofish.inputs.sources import Source, open_table
from geofish.output.contents import Contents
from geofish.output.results.lengths import length_contents
from geofish.population import lengths as estimator
from geofish.progress import Progress, silent


@analysis
def length_mortality(
    lengths: Source,
    *,
    linf: float,
    k: float,
    lc: float,
    other_lc: str | None = None,
    area: Source | None = None,
    divisions: Regions | Source | None = None,
    region_name: str | None = None,
    class_width: float | None = None,
    lower_limits: bool = False,
    length: str | None = None,
    number: str | None = None,
    survey: str | None = None,
    tow: str | None = None,
    year: str | None = None,
    seed: int = 1,
    progress: Progress = silent,
    **positions: Unpack[Positions],
) -> Contents:
    """Estimate total mortality as Z = K (L∞ - mean) / (mean - Lc), by year, survey and region.

    The options are those of ``geofish length-mortality``. The stock is taken to be at equilibrium.
    """
    growth = estimator.Growth(linf, k, lc)
    names = {"length": length, "number": number, "survey": survey, "tow": tow, "year": year}
    inside = None if area is None else check_area(open_table(area))
    regions, dropping = as_regions(divisions, region_name), positions.get("drop_invalid", False)
    checked = check_lengths(
        open_table(lengths), names, spelled(positions), dropping, regions, inside
    )
    width = estimator.class_width(checked.frame["length"]) if class_width is None else class_width
    if not 0 <= width < linf:
        raise InputError("--class-width must be from 0 to --linf.")
    frame = checked.frame.assign(length=checked.frame["length"] + width / 2 * lower_limits)
    table = estimator.estimate(frame, growth, width, seed)
    if table["z"].isna().all():
        raise InputError(
            f"{checked.source}: there is no estimate anywhere ({table['reason'][0]}). The lengths "
            "run from "
            f"{frame['length'].min():g} to {frame['length'].max():g}; --linf and --lc must be in "
            "the same unit."
        )
    others = (
        [lc * 2 / 3, lc * 5 / 6, min(lc * 7 / 6, (lc + linf) / 2)]
        if other_lc is None
        else numbers_in(other_lc, "--other-lc")
    )
    varied = estimator.sensitivity(
        frame, growth, width, [float(f"{value:.3g}") for value in others]
    )
    return length_contents(checked, growth, width, table, varied)
