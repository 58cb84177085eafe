"""Moved."""

from geofish.population.stocks.reference_points.analyses import reference_points

__all__ = ["reference_points"]
