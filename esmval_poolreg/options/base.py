"""How an option is declared, and the limits on requests."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import MISSING, Field, dataclass, field, fields
from enum import Enum, auto
from typing import Any, Self

from esmval_poolreg.errors import OptionError, UnknownNameError, suggestion
from esmval_poolreg.options import checks
from esmval_poolreg.options.checks import Check
from esmval_poolreg.options.origins import Layer, Origin, Setting, layer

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
    """A checked set of options, which knows where each value came from."""

    origins: Mapping[str, Origin] = field(default_factory=dict, compare=False, repr=False)
    unchosen: frozenset[str] = field(default=frozenset(), compare=False, repr=False)

    @classmethod
    def settle(cls, *layers: Layer) -> Self:
        """Give each option the value of its highest origin; among equals, of the last layer.

        This is the only merge of options. What this class does not declare is passed over.
        """
        winners: dict[str, Setting] = {}
        for name, setting in (item for own in layers for item in own.items()):
            if name not in winners or setting.origin >= winners[name].origin:
                winners[name] = setting
        values, origins = {}, {}
        for name, item in cls.declared().items():
            if name in winners:
                value, origins[name], _ = winners[name]
                values[name] = None if value is None else cls.check(name, value)
            elif item.default is MISSING:
                raise OptionError(f"The setting {name!r} is required: {item.metadata['help']}")
        unchosen = frozenset(name for name in origins if not winners[name].is_chosen)
        return cls(**values, origins=origins, unchosen=unchosen)

    @classmethod
    def create(cls, given: Mapping[str, object]) -> Self:
        """Check the names and values that the user stated. None stands for the default."""
        require_known(given, cls.declared())
        return cls.settle(layer(Origin.STATED, given))

    @classmethod
    def within(cls, *others: "Options") -> Self:
        """Return this class's part of other options, with their origins."""
        return cls.settle(*(options.layer for options in others))

    @classmethod
    def declared(cls) -> dict[str, Field[Any]]:
        return {item.name: item for item in fields(cls) if item.metadata}

    @classmethod
    def check(cls, name: str, value: Any) -> Any:
        """Return one option in its normal form, whatever the others are."""
        if name not in cls.__dataclass_fields__:
            require_known([name], cls.declared())
        try:
            return cls.__dataclass_fields__[name].metadata["check"](value)
        except checks.Invalid as expected:
            raise OptionError(f"{name} must be {expected}, not {value!r}.") from None

    @classmethod
    def names(cls, *scopes: Scope) -> list[str]:
        """Return the names of all options, or of those with these scopes."""
        declared = cls.declared().values()
        return [item.name for item in declared if not scopes or item.metadata["scope"] in scopes]

    @property
    def layer(self) -> dict[str, Setting]:
        """All that is not at its default, to be settled with other layers."""
        return {
            name: Setting(getattr(self, name), self.origin(name), name not in self.unchosen)
            for name, item in self.declared().items()
            if name in self.origins or getattr(self, name) is not item.default
        }

    def origin(self, name: str) -> Origin:
        return self.origins.get(name, Origin.DEFAULT)

    def is_given(self, name: str) -> bool:
        """Tell whether the user or an earlier result has set this option."""
        return self.origin(name) > Origin.DESCRIBED

    def is_chosen(self, name: str) -> bool:
        """Tell whether this is someone's word, and no default that was handed on."""
        return self.is_given(name) and name not in self.unchosen

    def given(self) -> dict[str, Any]:
        """Return the options that are set, as the keywords of a public function."""
        return {name: getattr(self, name) for name in self.layer}

    def without(self, *names: str) -> Self:
        """Return the options with these back at their defaults."""
        return self.settle({name: own for name, own in self.layer.items() if name not in names})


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
