"""Where an option's value comes from, which decides which of two values holds."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple


class Origin(IntEnum):
    """The later outranks the earlier."""

    DEFAULT = 0
    DESCRIBED = 1  # by the data itself
    SELECTION = 2  # also through data that a selection was applied to
    REFERENCE = 3
    STATED = 4
    PER_DATASET = 5


class Setting(NamedTuple):
    """A value with its origin. A default that a result hands on is binding, but nobody chose it."""

    value: object
    origin: Origin
    is_chosen: bool = True


#: What one source says, by the options' names.
Layer = Mapping[str, Setting]


def layer(origin: Origin, values: Mapping[str, object]) -> dict[str, Setting]:
    """Return the layer of these values. None says nothing."""
    return {name: Setting(value, origin) for name, value in values.items() if value is not None}


def stated(**values: object) -> dict[str, Setting]:
    return layer(Origin.STATED, values)
