"""Which errors leave one dataset out of a study. All others stop the study."""

from collections.abc import Mapping

from esmval_poolreg.errors import InputError, UnavailableError
from esmval_poolreg.findings.finding import Finding, warning
from esmval_poolreg.machine import causes, stop_if_machine_fault

#: What unusable values or an odd layout can raise. `InputError` is a ValueError.
_OF_THE_DATA = (ValueError, ArithmeticError, LookupError, TypeError, AttributeError, AssertionError)


def why_left_out(error: Exception, name: str) -> str:
    """Return the reason, if the error is a fault of this dataset. Otherwise raise it.

    A total without a model is another result, which must not depend on the machine or the moment.
    """
    stop_if_machine_fault(error)
    for cause in causes(error):
        if isinstance(cause, UnavailableError):
            raise UnavailableError(f"{name}: {cause}") from None
    # netCDF4 raises a RuntimeError for a damaged chunk of data that the user opened.
    is_damaged = isinstance(error, RuntimeError) and str(error).startswith("NetCDF")
    if not (isinstance(error, _OF_THE_DATA) or is_damaged):
        error.add_note(f"This happened in {name}. To go on without that dataset, exclude it.")
        raise error
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"


def failure_findings(failures: Mapping[str, str]) -> list[Finding]:
    """Name the datasets that could not be used, each reason once."""
    names = {why: [name for name in failures if failures[name] == why] for why in failures.values()}
    return [
        warning("dataset-left-out", f"{', '.join(own)} could not be used: {why}", own)
        for why, own in names.items()
    ]
