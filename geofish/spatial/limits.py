"""How small a mesh may be, and refusing a map that will not fit in memory."""

from geofish.core.errors import InputError
from geofish.core.process import memory

FEWEST_KNOTS = 5
BYTES_PER_CELL_YEAR = 150


class NotEnoughMemoryError(InputError, MemoryError):
    """A batch tries such a fit again when no other is running."""


def require_memory(needed: float, what: str, remedy: str) -> None:
    short = memory.shortfall(needed)
    if short is not None:
        needed, room = short
        raise NotEnoughMemoryError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory, and {room.free / 1e9:,.1f} GB "
            f"is free {room.where}. Make more free, or use {remedy}."
        )
