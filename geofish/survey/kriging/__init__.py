"""Kriging a measurement, such as bottom temperature, year by year."""
