"""The package's one public error and one warning."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Data or settings that cannot be used. The message gives the cause and the fix."""


class UnavailableError(InputError):
    """Data that may be sound, but cannot be read here or now. A study does not go on without it."""


class UnexplainedReadError(UnavailableError):
    """netCDF4 failed on data that the user opened. The file or the machine may be the cause."""


class PoolregWarning(UserWarning):
    """A result was produced, but needs a second look. `code` is that of the result's `Finding`."""

    def __init__(self, *arguments: object, code: str = "") -> None:
        super().__init__(*arguments)
        self.code = code


def listing(items: Iterable[object], limit: int = 12) -> str:
    """Join items for a message, and cut a long list short."""
    texts = [str(item) for item in items]
    if len(texts) > limit:
        return f"{', '.join(texts[:limit])} and {len(texts) - limit} more"
    return ", ".join(texts) or "none"


def suggestion(word: object, choices: Iterable[object]) -> str:
    """Return " Did you mean ...?" if one of the choices is close to the word."""
    close = get_close_matches(str(word), [str(choice) for choice in choices], n=1)
    return f" Did you mean {close[0]!r}?" if close else ""
