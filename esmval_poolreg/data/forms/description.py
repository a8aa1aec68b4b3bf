"""What clean values of one a year are: in a panel, and in the attributes of a result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from esmval_poolreg.data.forms.blocks import Blocks
from esmval_poolreg.data.forms.field import Field
from esmval_poolreg.options.data import TileOptions

_TEXTS = ("variable", "units", "long_name", "quantity", "meaning", "stated_units", "stored_units")


@dataclass(frozen=True)
class Description:
    """A text is empty where it is not known, as all are for a row of a table of results."""

    variable: str = ""
    units: str = ""
    long_name: str = ""
    quantity: str = ""
    meaning: str = ""  # the quantity and the units with their evidence, in one line
    stated_units: str = ""  # those of the stored values, if the user had to say them
    stored_units: str = ""  # what the data said in their place
    min_valid: float | None = None  # only of means over areas
    blocks: Blocks = Blocks()  # noqa: RUF009

    @classmethod
    def of(cls, attributes: Mapping[Any, Any]) -> "Description":
        """Read attributes that are known to be ours."""
        texts = {name: str(attributes.get(name, "")) for name in _TEXTS}
        return cls(**texts, min_valid=attributes.get("min_valid"), blocks=Blocks.of(attributes))

    @classmethod
    def of_field(cls, field: Field) -> "Description":
        assert field.blocks is not None
        described = cls.of(field.values.attrs)
        return replace(described, variable=str(field.values.name), blocks=field.blocks)

    @property
    def least_valid(self) -> float:
        """The `min_valid` for the same areas in other data."""
        return TileOptions.min_valid if self.min_valid is None else self.min_valid

    def attributes(self) -> dict[str, object]:
        found = {name: getattr(self, name) for name in _TEXTS if getattr(self, name)}
        if self.min_valid is not None:
            found["min_valid"] = self.min_valid
        return found | self.blocks.attributes()
