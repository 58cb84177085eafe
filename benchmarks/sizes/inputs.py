"""Files and earlier results for the cases to read."""

import subprocess
import sys
from pathlib import Path

import pandas as pd

SAMPLES = Path(__file__).parents[2] / "sample_data"


def table(frame: pd.DataFrame, folder: Path, name: str = "input") -> str:
    frame.to_csv(folder / f"{name}.csv", index=False)
    return f"{folder}/{name}.csv"


def result_of(arguments: list[str], folder: Path, name: str) -> str:
    """Cases of one size have one folder, so a result of this name is made only once."""
    result = folder / name
    if not result.exists():
        command = [sys.executable, "-m", "geofish", *arguments, "--out", str(result)]
        subprocess.run(command, check=True, capture_output=True)
    return str(result)
