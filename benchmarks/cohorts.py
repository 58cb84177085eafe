"""Fit M13 to a simulation of the 2020 paper's size: 24 surveys, ages 2 to 5, 20 years."""

import time

import geofish

DIVISIONS = ("2G", "2H", "2J", "3K", "3L", "3N", "3O", "3Ps", "4R", "4T", "4W", "4X")

if __name__ == "__main__":
    indices, truth = geofish.simulate_cohorts(divisions=DIVISIONS)
    start = time.process_time()
    result = geofish.cohort(indices, model="M13")
    print(f"{time.process_time() - start:.0f} CPU s, converged: {result.converged}")
    print(f"nll {result.summary['nll']:.3f}, largest gradient {result.summary['max_gradient']:.1g}")
    for effect, rows in result.tables["effects"].merge(truth).groupby("effect"):
        pair = rows[["estimate", "truth"]]
        centred = pair - pair.groupby(rows["group"]).transform("mean")
        covered = rows["truth"].between(rows["lower"], rows["upper"]).mean()
        print(f"{effect}: correlation {centred.corr().iloc[0, 1]:.2f}, coverage {covered:.0%}")
