"""What is known of a variable."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from esmval_poolreg.data.forms.screen import Screen


class Stated(NamedTuple):
    """What a variable says of its blocks. Empty where it is silent."""

    season: str = ""
    statistic: str = ""  # max, min, mean or sum
    evidence: str = ""  # for the statistic
    window: int = 0
    unused: tuple[tuple[str, object], ...] = ()  # others' attributes that look like our options


UNSTATED = Stated()


@dataclass(frozen=True)
class Meaning:
    """A variable's description. A value in `units` is the stored one times `factor`."""

    quantity: str  # such as precipitation or temperature; empty if unknown
    units: str
    factor: float
    screen: Screen
    summary: str  # the description and its evidence, in one line
    notes: tuple[str, ...] = ()
    flow: str = ""  # for water fluxes: "depth" in a step, or "rate"
    daily: str = ""  # how sub-daily steps make a day
    accumulation: str = ""  # as a known variable's, unless cell_methods settle it
    stamped_at_end: bool = False
    blocks: Stated = UNSTATED
    stated_units: str = ""  # the option units
    stored_units: str = ""  # what the data said, where that option overruled it

    @property
    def attributes(self) -> dict[str, str]:
        """The attributes to put on cleaned values, for results and later steps to read."""
        stated = {"units": self.units, "quantity": self.quantity, "meaning": self.summary}
        stated |= {"stated_units": self.stated_units, "stored_units": self.stored_units}
        return {name: value for name, value in stated.items() if value}

    def cleaned(self, **changes: Any) -> "Meaning":
        """Describe the values after screening and conversion."""
        done = {"factor": 1.0, "screen": Screen(codes=()), "notes": (), "accumulation": ""}
        return replace(self, **done | changes, stamped_at_end=False)  # type: ignore[arg-type]
