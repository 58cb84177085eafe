"""What a surplus production fit can leave in doubt, though it passes every check."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geofish.core.messages import Message, Rank
from geofish.core.text import Z_95, listed
from geofish.population.stocks.models.estimates import Fitted

if TYPE_CHECKING:
    from geofish.population.stocks.models.production.model import ProductionModel

REMEDY = (
    "Add years of catch or of an index, or give what else is known of the stock as --prior-r, "
    "--prior-initial or --shape."
)
WIDEST_RATIO = 10.0
"""How far apart the ends of a 95% interval may be, for the data to determine a quantity."""
USUAL_FMSY = (0.01, 1.0)
SMALL_NOISE = 0.05
LONG_BEFORE = 5


def production_cautions(model: "ProductionModel", fit: Fitted) -> list[str]:
    breaks = _breaks(model.surveyed)
    if not fit.estimates.converged:
        return [_no_curve(model), *breaks]
    return [*breaks, *_vague_status(model, fit), *_odd_curve(model, fit), *_noise(model, fit)]


def _breaks(surveyed: pd.DataFrame) -> list[str]:
    """Warn where every survey ends and others begin, as at a change of gear."""
    ends = (
        surveyed.groupby("survey")["year"].agg(["min", "max"]).query("max > min").sort_values("min")
    )
    firsts = ends["min"][ends["min"] > ends["max"].cummax().shift()]
    if firsts.empty:
        return []
    return [
        f"No survey reaches back past {listed(list(firsts.astype(str)), last=' or ')}, so the "
        "indices cannot compare the stock before with that after. Only the model does. If an "
        "earlier gear can be converted to the later, give them as one series."
    ]


def _is_vague(log_error: float) -> bool:
    return bool(2 * Z_95 * log_error > np.log(WIDEST_RATIO))


def _no_curve(model: "ProductionModel") -> str:
    words = (
        "These data do not determine a production curve, which needs indices of a stock that has "
        f"both fallen under fishing and grown again. {REMEDY}"
    )
    first = model.surveyed["year"].min()
    if first - model.years[0] >= LONG_BEFORE:
        words += (
            f" No index tells how large the stock was before {first}, so it may help to set "
            f"years = [{first}, {model.years[-1]}] in the configuration."
        )
    return Message(words, Rank.GRAVE)


def _vague_status(model: "ProductionModel", fit: Fitted) -> list[str]:
    of_biomass, of_fishing = fit.estimated(model.log_status()).errors
    vague = ["B/Bmsy"] if _is_vague(of_biomass) else []
    if _is_vague(of_fishing) and not model.closed[model.last_fished]:
        vague.append("F/Fmsy")
    if not vague:
        return []
    words = (
        f"The data do not determine {listed(vague)}: the latest 95% interval spans more than a "
        f"factor of {WIDEST_RATIO:g}. Do not base advice on it. {REMEDY}"
    )
    return [Message(words, Rank.GRAVE)]


def _odd_curve(model: "ProductionModel", fit: Fitted) -> list[str]:
    peak, fmsy = np.exp(fit.values(np.stack([model.curve.log_peak, model.curve.log_points()[0]])))
    notes: list[str] = []
    if model.has_rare_shape(fit):
        notes.append(
            f"Production peaks at {peak:.0%} of the carrying capacity, which is rare, but "
            "Schaefer's curve does not fit these data. A change in productivity or catchability "
            "can look like that, and would bias the reference points."
        )
    if model.has_rare_start(fit):
        notes.append(
            f"The biomass of {model.years[0]} is put at {model.first_share(fit):.2g} times the "
            "carrying capacity, which is rare and bends the whole curve. Give what is known of the "
            "stock then as --prior-initial, such as 0.8,0.5 if it had been lightly fished."
        )
    if not USUAL_FMSY[0] <= fmsy <= USUAL_FMSY[1]:
        words = (
            f"Fmsy is {fmsy:.2g} a year, which few stocks come near. Unless the species' life "
            "history bears it out, give --prior-r."
        )
        notes.append(Message(words, Rank.GRAVE))
    return notes


def _noise(model: "ProductionModel", fit: Fitted) -> list[str]:
    if not fit.values(model.allows_for_noise()):
        return [
            "Biomass varies too much for the usual allowance for noise in the reference points. "
            "They are those of a stock with no noise, so MSY is likely to be too high."
        ]
    log_sd = fit.estimated(np.log(model.curve.sd)[None])
    sd = np.exp(log_sd.values[0])
    if sd < SMALL_NOISE and _is_vague(log_sd.errors[0]):
        return [
            "The data barely tell chance in the stock from error in its indices. The fit takes "
            f"biomass to stray by only {sd:.1%} a year, so its intervals may be too narrow."
        ]
    return []
