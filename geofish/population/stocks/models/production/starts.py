"""Where the search starts. Every value follows from the data, so no unit is assumed."""

import numpy as np
import pandas as pd

from geofish.core.arrays import Floats
from geofish.laplace import Start
from geofish.population.stocks.models.labels import label
from geofish.population.stocks.models.observations import Landings
from geofish.population.stocks.models.parameters import Scalar, near

FIRST_F = 0.2
"""The Fmsy of the first start. The others keep its MSY, and change K to suit."""
OTHER_STARTS = ((0.05, 2.0), (0.6, 3.0), (0.15, 0.6))
"""Fmsy and shape: a slow large stock, a quick small one, and one that thrives while it is low."""
OTHER_NOISE = {"process_sd": 0.1, "f_sd": 0.5, "landings_sd": 0.1}
HIGHEST_SHARE = 0.8
"""The share of the carrying capacity at which the indices are taken to peak."""
_REACH = 7.0
"""How far the logs of m and K may move from the first start: about a thousandfold."""


class Guess:
    """A Schaefer stock that follows its indices, and whose MSY is one of its larger catches."""

    def __init__(self, catches: Landings, surveys: pd.DataFrame) -> None:
        self._years, self._log_catch = (
            catches.years[catches.seen],
            np.log(catches.upper[catches.seen]),
        )
        self._log_m = float(np.quantile(self._log_catch, 0.75))
        self._trend, self._levels = _common_trend(surveys)

    def states(self, times: Floats) -> Floats:
        """Give the logs of B/K and of F K at each time."""
        share = np.interp(times, self._trend.index + 0.5, self._trend)
        catch = np.interp(times, self._years + 0.5, self._log_catch)
        return np.column_stack([share, catch - share])

    def curve(self) -> list[Scalar]:
        starts = {"peak_production": self._log_m, "capacity": self._log_k(FIRST_F)}
        return [near(label(kind), start, _REACH) for kind, start in starts.items()]

    def log_q(self, fmsy: float = FIRST_F) -> pd.Series:
        return self._levels - self._log_k(fmsy)

    def others(self) -> list[Start]:
        starts = []
        for fmsy, shape in OTHER_STARTS:
            scale = {"peak_production": self._log_m, "capacity": self._log_k(fmsy)}
            scale |= self.log_q(fmsy).add_prefix("q_").to_dict()
            rest = {name: np.log(value) for name, value in (OTHER_NOISE | {"shape": shape}).items()}
            starts.append(Start(scale | rest))
        return starts

    def _log_k(self, fmsy: float) -> float:
        return self._log_m + np.log(2 / fmsy)


def _common_trend(surveys: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Give a smooth log B/K by year, and the log of what each survey would find at K."""
    logs = np.log(surveys["value"])
    levels = logs.groupby(surveys["survey"]).mean()
    # Surveys of different periods are brought into line through the years that they share.
    for _ in range(5):
        trend = (logs - surveys["survey"].map(levels)).groupby(surveys["year"]).mean()
        trend = trend.rolling(3, min_periods=1, center=True).mean()
        trend += np.log(HIGHEST_SHARE) - trend.max()
        levels = (logs - surveys["year"].map(trend)).groupby(surveys["survey"]).mean()
    return trend, levels
