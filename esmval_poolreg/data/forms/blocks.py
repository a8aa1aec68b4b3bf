"""How values of one a year were made, and the attributes that say so."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from esmval_poolreg.errors import InputError
from esmval_poolreg.options.data import BlockOptions

#: The options that define a block.
BLOCK_OPTIONS = ("season", "window", "extreme", "min_coverage", "reduce")
#: The `statistic` of ready-made blocks that nothing describes.
UNKNOWN = "unknown"
#: Holds those block options that a recipe's preprocessor has fixed, as JSON.
PREPROCESSED = "poolreg_preprocessed"
BLOCK_ATTRIBUTES = (*BLOCK_OPTIONS, "statistic", "season_assumed", PREPROCESSED)
_OF_EVERY_RELEASE = frozenset(BLOCK_OPTIONS) - {"reduce"}
_STATISTICS = ("max", "min", "mean", "sum", UNKNOWN)


@dataclass(frozen=True)
class Blocks:
    """`described` names the options that the data itself has settled."""

    season: str = BlockOptions.season
    window: int = BlockOptions.window
    extreme: str = BlockOptions.extreme
    min_coverage: float = BlockOptions.min_coverage
    reduce: str = BlockOptions.reduce
    statistic: str = ""  # only of ready-made values, whose days were never seen
    is_season_assumed: bool = False
    described: frozenset[str] = frozenset()

    @classmethod
    def asked_by(cls, options: BlockOptions) -> "Blocks":
        return cls(**{name: getattr(options, name) for name in BLOCK_OPTIONS})

    @classmethod
    def of(cls, attributes: Mapping[Any, Any]) -> "Blocks":
        """Read attributes that are known to be ours. What they lack has its default."""
        found = valid_options(attributes)
        statistic = str(attributes.get("statistic"))
        return cls(
            **found,
            statistic=statistic if statistic in _STATISTICS else "",
            is_season_assumed=str(attributes.get("season_assumed")) == "1",
            described=frozenset(found),
        )

    @classmethod
    def recorded_in(cls, attributes: Mapping[Any, Any]) -> "Blocks | None":
        """Return our own record, which is known by its whole set of attributes, or else None.

        Other programs use the same names: xclim's `window` counts months.
        """
        blocks = cls.of(attributes)
        if blocks.described >= _OF_EVERY_RELEASE:
            return blocks
        if PREPROCESSED in attributes:
            return cls.of(json.loads(attributes[PREPROCESSED]))
        return None

    @property
    def is_total(self) -> bool:
        """Whether a block is a mean or a sum. Its tail is then the choice of the analysis."""
        return self.reduce != "extreme"

    @property
    def kind(self) -> str:
        """What a value is: max, min, mean, sum or `UNKNOWN`."""
        return self.statistic or (self.reduce if self.is_total else self.extreme)

    def having(self, **described: Any) -> "Blocks":
        """Return the blocks with options that the data has settled."""
        return replace(self, **described, described=self.described | set(described))

    def attributes(self) -> dict[str, object]:
        found = {name: getattr(self, name) for name in BLOCK_OPTIONS}
        if self.statistic:
            found |= {"statistic": self.statistic, "season_assumed": int(self.is_season_assumed)}
        return found


def valid_options(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """Return the attributes that have the name of a block option, and a value that it can take."""
    found = {}
    for name in BLOCK_OPTIONS:
        if name in attributes and getattr(attributes[name], "ndim", 0) == 0:
            try:
                found[name] = BlockOptions.check(name, attributes[name])
            except InputError:
                continue
    return found
