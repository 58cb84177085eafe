"""The former place of `units`."""

from geofish.population.stocks.reading.units import KG_IN, conversion, usual_name, weight_columns

__all__ = ["KG_IN", "conversion", "usual_name", "weight_columns"]
