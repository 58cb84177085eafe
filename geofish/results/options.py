"""Options that analyses of several subjects share."""

import os
from dataclasses import dataclass
from functools import partial
from typing import Annotated

from geofish.core.batch import Runner
from geofish.core.option import Option, OptionGroup
from geofish.tables.columns import YearsLike
from geofish.tables.conditions import Keep

Folder = str | os.PathLike[str]

Year = Annotated[
    str | None,
    Option(
        "Year or date",
        "column",
        "The column of years or dates, if it does not have a usual name.",
        advanced=True,
        topic="Survey",
    ),
]
Species = Annotated[
    str | None, Option(help="The one species to use. By default, each in turn.", picks="species")
]
Years = Annotated[
    YearsLike | None,
    Option(help="The years to use, such as 1985-2017. By default, all.", picks="years"),
]
Below = Annotated[
    float | None,
    Option(
        "Threshold",
        help="Also give the area in which the kriged value is below this, such as 0 for the cold "
        "pool.",
        topic="Further results",
    ),
]
SurveyTime = Annotated[
    float | None,
    Option(
        "Time of the survey",
        help="The share of the year gone, from 0 to 1, if there is no survey_time column.",
    ),
]
_computing = partial(Option, advanced=True, topic="Computing")
MaxSteps = Annotated[
    int, _computing("Most optimiser steps", help="When to give up on convergence.")
]
Seed = Annotated[int, _computing(help="The same seed gives the same result.")]
Workers = Annotated[
    int | None,
    _computing(
        "Processes",
        help="How many fits to run at once on this machine. By default, one for each core.",
    ),
]
Scheduler = Annotated[
    str | None,
    _computing(
        "Dask scheduler",
        help="The address of a Dask cluster to run the fits on. It needs the cluster extra.",
    ),
]
Checkpoint = Annotated[
    Folder | None,
    _computing(
        "Folder for finished fits",
        "folder",
        "Where to keep each fit as it finishes, so that an interrupted run can carry on. By "
        "default, a hidden folder beside the result.",
    ),
]
KeptRows = Annotated[
    Keep,
    Option(
        "Rows to keep",
        "conditions",
        "Use only the rows with one of some values in a column, as in species=cod. COL!=A keeps "
        "all but A.",
        advanced=True,
    ),
]
DistinctTows = Annotated[
    bool,
    Option(
        "Overlapping areas have different tows",
        help="Use rows for areas that overlap, such as 3NO and 3N, because they share no tows.",
        advanced=True,
    ),
]


@dataclass(frozen=True, kw_only=True)
class Batch(OptionGroup):
    """Where a batch of fits is run."""

    workers: Workers = None
    scheduler: Scheduler = None
    checkpoint: Checkpoint = None

    def runner(self) -> Runner:
        return Runner(self.workers, self.scheduler, self.checkpoint)
