"""The package's one public error with its kinds, and its one warning."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Data or settings that cannot be used. The message gives the cause and the fix.

    Attributes
    ----------
    code : str
        The kind of refusal, such as ``"units"``. The wording may change between releases; the code
        does not.
    """

    code = "invalid-input"


class UnknownNameError(InputError):
    """An option, dataset or quantity has a name that does not exist."""

    code = "unknown-name"


class OptionError(InputError):
    """An option lacks its value, or has one that it cannot take."""

    code = "invalid-option"


class ConflictError(InputError):
    """Options are each valid, but do not go together or with this data."""

    code = "conflicting-options"


class SameNameError(InputError):
    """Two datasets, places or variables have one name, or one file is two datasets."""

    code = "same-name"


class LimitError(InputError):
    """The request passes a limit of size."""

    code = "too-large"


class MissingFileError(InputError):
    """A path or a pattern matches no file, or more than it may."""

    code = "missing-file"


class UnreadableError(InputError):
    """A file is damaged, or is not of its format."""

    code = "unreadable-file"


class TableError(InputError):
    """A table's rows, columns or cells cannot be understood."""

    code = "table-layout"


class VariableError(InputError):
    """It is not clear which variable is meant, or it holds no series of numbers."""

    code = "variable"


class UnitsError(InputError):
    """The units, or what a value is the total of, are unknown or do not fit."""

    code = "units"


class TimeError(InputError):
    """Dates are missing, repeat, or have a step that does not serve."""

    code = "time-axis"


class PositionError(InputError):
    """The data's positions, grid or polygons are missing or not valid."""

    code = "positions"


class PlaceError(InputError):
    """A place is not in the data, or could be several."""

    code = "place-not-found"


class JoinError(InputError):
    """Files or members do not belong to one dataset."""

    code = "cannot-join"


class BlocksError(InputError):
    """The data holds one value a year, and the analysis needs other blocks or the days."""

    code = "fixed-blocks"


class CovariateError(InputError):
    """A GMST or an index is missing, lacks years or members, or does not suit."""

    code = "covariate"


class EventError(InputError):
    """The event is not defined, or is not in the data."""

    code = "event"


class TooLittleDataError(InputError):
    """Too few usable years or locations are left."""

    code = "too-little-data"


class ModelError(InputError):
    """A MarginModel of your own is missing or fails."""

    code = "own-model"


class ResultError(InputError):
    """Results are of another kind or release, or cannot be combined."""

    code = "unusable-results"


class SettingsError(InputError):
    """A recipe or a file of settings has mistakes."""

    code = "settings-file"


class OutputError(InputError):
    """The output cannot be written, or would replace other files."""

    code = "output"


class FitError(InputError):
    """The likelihood has no maximum."""

    code = "failed-fit"


class UnavailableError(InputError):
    """Data that may be sound cannot be read here or now. A study does not go on without it."""

    code = "unavailable"


class UnexplainedReadError(UnavailableError):
    """netCDF4 failed on data that the user opened. The file or the machine may be the cause."""


#: Each kind of refusal by its code. The manual's table is made from their docstrings.
REFUSALS = {kind.code: kind for kind in InputError.__subclasses__()}


def reworded(error: InputError, message: str) -> InputError:
    """Return a refusal of the same kind, with a message that says more."""
    return type(error)(message)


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
