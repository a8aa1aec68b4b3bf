"""How an option is declared, and the limits on requests."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from enum import Enum, auto
from typing import Any, Self

from esmval_poolreg.errors import OptionError, UnknownNameError, suggestion
from esmval_poolreg.options import checks
from esmval_poolreg.options.checks import Check

DEFAULT_RESAMPLES = 2_000
MAX_LOCATIONS = 5_000
MAX_MAP_LOCATIONS = 25_000
MAX_RESAMPLES = 1_000_000
MAX_REFITS = 50_000_000  # resamples times locations, which intervals keep in memory
MAX_PAIRS = 200_000
MAX_VARIANTS = 100
MAX_SUBSET = 100
MAX_TABLE_BYTES = 2 * 2**30


class Scope(Enum):
    """Whom an option of an attribution is for. Each must say, and a test holds them to it."""

    STRICT = auto()  # part of the question; results that differ in it cannot be combined
    QUESTION = auto()  # the reference settles it, and all other datasets take it
    REFERENCE = auto()  # the reference alone: its files, or the event's value
    OBSERVATIONS = auto()  # all observations, and no model
    EACH = auto()  # every dataset, as the user gave it


def option(
    default: Any,
    check: Check,
    explanation: str,
    example: str,
    more: str = "",
    *,
    of: Scope | None = None,
) -> Any:
    """Declare an option.

    `example` is a value as the command line takes it, and `more` what only docstrings add. After a
    change, run tools/sync_signatures.py.
    """
    metadata = {"check": check, "help": explanation, "example": example, "more": more, "scope": of}
    return field(default=default, metadata=metadata)


def require_known(given: Iterable[str], known: Collection[str], advice: str = "") -> None:
    for name in given:
        if name not in known:
            raise UnknownNameError(
                f"Unknown setting {name!r}.{suggestion(name, known)} "
                f"The valid settings are: {', '.join(sorted(known))}.{advice and ' '}{advice}"
            )


@dataclass(frozen=True, kw_only=True)
class Options:
    """A checked set of options."""

    @classmethod
    def create(cls, given: Mapping[str, Any]) -> Self:
        """Check the names and values. None stands for the default."""
        declared = {item.name: item for item in fields(cls)}
        require_known(given, declared)
        checked = {}
        for name, item in declared.items():
            if is_stated(given.get(name)):
                checked[name] = cls.check(name, given[name])
            elif item.default is MISSING:
                raise OptionError(f"The setting {name!r} is required: {item.metadata['help']}")
        return cls(**checked)

    @classmethod
    def check(cls, name: str, value: Any) -> Any:
        """Return one option in its normal form, whatever the others are."""
        require_known([name], cls.__dataclass_fields__)
        try:
            return cls.__dataclass_fields__[name].metadata["check"](value)
        except checks.Invalid as expected:
            raise OptionError(f"{name} must be {expected}, not {value!r}.") from None

    @classmethod
    def take_from(cls, given: dict[str, Any]) -> Self:
        """Check this class's options, and remove them from `given`."""
        return cls.create({item.name: given.pop(item.name, None) for item in fields(cls)})

    @classmethod
    def names(cls, *scopes: Scope) -> list[str]:
        """Return the names of all options, or of those with these scopes."""
        return [f.name for f in fields(cls) if not scopes or f.metadata["scope"] in scopes]

    @classmethod
    def stated_in(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return those of this class's options that are stated."""
        return {name: given[name] for name in cls.names() if is_stated(given.get(name))}

    def values_for(self, other: type["Options"]) -> dict[str, Any]:
        """Return the values of the options that another class shares."""
        return {f.name: getattr(self, f.name) for f in fields(other) if hasattr(self, f.name)}


@dataclass(frozen=True, kw_only=True)
class FindingOptions(Options):
    """The user's answer to warnings."""

    accept: tuple[str, ...] = option(
        (),
        checks.codes,
        "Turn the warnings with this code, which you have checked, into notes.",
        "provisional-gmst",
        of=Scope.EACH,
    )


class Unset:
    """Marks a default, so that it can be told from the user's choice of the same value."""


class UnsetText(str, Unset):
    pass


class UnsetInteger(int, Unset):
    pass


class UnsetNumber(float, Unset):
    pass


def is_stated(value: Any) -> bool:
    return value is not None and not isinstance(value, Unset)


def plain(value: Any) -> Any:
    """Return a marked default as the ordinary value that a file can hold."""
    return type(value).__bases__[0](value) if isinstance(value, Unset) else value
