"""How forecasts from earlier years fare against the last assessment of real stocks.

Each stock is assessed with its data cut at an earlier year, and forecast for four years at the
catches that were reported. The forecast knows nothing of the later years but those catches.

    python benchmarks/hindcasts.py [STOCK ...] [--years 2002,2005]
"""

import argparse
import os
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import geofish
from geofish.population.stocks.fitting import StockFit
from geofish.population.stocks.forecast.options import sampler
from geofish.population.stocks.forecast.outlook import Outlook
from geofish.population.stocks.forecast.scenarios import Plans
from geofish.population.stocks.models.dynamics import Assumptions
from geofish.population.stocks.stored_fits import stored_fit

ROOT = Path(__file__).parents[1]
REFERENCE = Path(os.environ.get("GEOFISH_REFERENCE", ROOT.parent / "shared/reference"))
STOCKS = ("plaice_3lno", "north_sea_cod", "north_sea_herring", "mackerel_without_tags")
AHEAD = 4


def assessed(stock: str) -> StockFit:
    folder, config = REFERENCE / stock, ROOT / f"examples/{stock}.toml"
    if not folder.exists():
        folder = REFERENCE / "sam_stocks" / stock
        config = folder / "model.cfg"
    return stored_fit(geofish.assess(folder, config=config))


def hindcasts(final: StockFit, year: int) -> pd.DataFrame:
    """Give the default and the plain forecast from one year, beside the final SSB."""
    model = final.model
    taken = int(model.years[model.has_catch][-1]) - year
    earlier = StockFit(final.variant(model.peeled(model.pinned(), taken)))
    catches = model.reported().set_index("year")["reported"].dropna().loc[year + 1 : year + AHEAD]
    ssb, parts = final.series().set_index("year")["ssb"][catches.index], []
    for plain in (True, False):
        outlook = Outlook(earlier, sampler(2000, 1), AHEAD, Assumptions(plain=plain))
        [scenario] = Plans(outlook).scenarios(catch=[catches.tolist()])
        sizes = outlook.projection.run(scenario).size[: len(ssb)]
        lower, median, upper = np.quantile(sizes, [0.025, 0.5, 0.975], axis=1)
        found = {
            "forecast": "plain" if plain else "default",
            "origin": year,
            "inside": ssb.between(lower, upper),
            "error": np.maximum(median / ssb, ssb / median),
            "width": upper / lower,
        }
        parts.append(pd.DataFrame(found))
    return pd.concat(parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stocks", nargs="*", default=STOCKS)
    parser.add_argument("--years", default="2002,2005,2008,2011,2013")
    asked = parser.parse_args()
    warnings.simplefilter("ignore", geofish.GeofishWarning)
    for stock in asked.stocks:
        began, final = time.process_time(), assessed(stock)
        table = pd.concat(hindcasts(final, int(year)) for year in asked.years.split(","))
        print(f"\n{stock}, in {time.process_time() - began:.0f} CPU seconds")
        for by in (["forecast", "origin"], ["forecast"]):
            scores = table.groupby(by).agg(
                years=("inside", "size"),
                inside=("inside", "sum"),
                median_error=("error", "median"),
                worst_error=("error", "max"),
                median_width=("width", "median"),
            )
            print(scores.round(2).to_string())


if __name__ == "__main__":
    main()
