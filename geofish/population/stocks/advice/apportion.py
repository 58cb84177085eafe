"""Moved."""

from geofish.population.stocks.apportion.shares import apportioned

__all__ = ["apportioned"]
