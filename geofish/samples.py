"""The sample data, all simulated. ``python -m geofish.samples FOLDER`` writes them."""

import sys
from pathlib import Path

import pandas as pd

from geofish.output.files import write_table
from geofish.survey.simulate import simulate_survey


def sample_files() -> dict[str, pd.DataFrame]:
    survey = simulate_survey()
    return {
        "simulated_tows.csv": survey.tows,
        "simulated_grid.csv": survey.grid,
        "simulated_strata.csv": survey.strata,
        "simulated_truth.csv": survey.truth,
    }


if __name__ == "__main__":
    for name, table in sample_files().items():
        write_table(table, Path(sys.argv[1]) / name)
