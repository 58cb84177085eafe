"""Each analysis as a Processing algorithm."""
