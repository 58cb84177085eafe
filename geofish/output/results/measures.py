"""Whether a density model is of weights or of numbers, and what its results are then called."""

from dataclasses import dataclass, replace
from typing import Any

from geofish.output.contents import Contents
from geofish.output.plots import weight_unit


@dataclass(frozen=True)
class Measure:
    name: str
    thousand: str
    per_km2: str

    def unit(self, largest: float) -> tuple[float, str]:
        size, unit = weight_unit(largest)
        return size, unit if self is WEIGHT else {
            "kg": "fish",
            "t": "thousands",
            "thousand t": "millions",
        }[unit]

    def column(self, name: Any) -> Any:
        """Models name their columns for weights. Give the name under this measure."""
        if self is WEIGHT or name is None:
            return name
        for weight, number in (
            ("biomass_t", "biomass_thousands"),
            ("biomass", "abundance"),
            ("_kg_km2", "_per_km2"),
            ("_kg", ""),
        ):
            name = name.replace(weight, number)
        return name

    def named(self, contents: Contents) -> Contents:
        if self is WEIGHT:
            return contents
        return replace(
            contents,
            tables={
                name: table.rename(columns=self.column) for name, table in contents.tables.items()
            },
            layers=[
                replace(
                    layer,
                    features=layer.features.rename(columns=self.column),
                    column=self.column(layer.column),
                )
                for layer in contents.layers
            ],
            series=[
                replace(
                    s,
                    value=self.column(s.value),
                    lower=self.column(s.lower),
                    upper=self.column(s.upper),
                )
                for s in contents.series
            ],
            extra={**contents.extra, "counts": True},
        )


WEIGHT, NUMBER = Measure("Biomass", "t", "kg/km²"), Measure("Abundance", "thousands", "per km²")


def measure_of(model: Any) -> Measure:
    return NUMBER if model.family.counts else WEIGHT
