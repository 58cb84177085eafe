"""The sample data, all simulated. ``python -m geofish.samples FOLDER`` writes them."""

import sys
from pathlib import Path

import pandas as pd

from geofish.output.files import write_table
from geofish.population.cohort.simulate import simulate_cohorts
from geofish.population.lengths import simulate_lengths
from geofish.population.prey.simulate import simulate_prey
from geofish.survey.simulate import simulate_survey, simulate_tows_at_age


def sample_files() -> dict[str, pd.DataFrame]:
    survey = simulate_survey()
    return {
        "simulated_tows.csv": survey.tows,
        "simulated_grid.csv": survey.grid,
        "simulated_strata.csv": survey.strata,
        "simulated_truth.csv": survey.truth,
        "simulated_tows_at_age.csv": simulate_tows_at_age(),
        "simulated_age_indices.csv": simulate_cohorts(divisions=("2J", "3K", "3L"))[0],
        "simulated_prey.csv": simulate_prey()[0],
        "simulated_lengths.csv": simulate_lengths(),
    }


if __name__ == "__main__":
    for name, table in sample_files().items():
        write_table(table, Path(sys.argv[1]) / name)
