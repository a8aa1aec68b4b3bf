"""What an analysis takes from a selection, from data that one was applied to, and from a reference.

Each source gives a layer, and `Options.settle` ranks them. This may be done again as more of the
sources become known, since the ranks alone decide.
"""

from typing import TypeVar

from esmval_poolreg.analysis.question import SHARED, Question, is_built_in
from esmval_poolreg.data.forms.blocks import BLOCK_OPTIONS
from esmval_poolreg.data.inherited import Applied
from esmval_poolreg.errors import ConflictError, ModelError, listing
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.options.analysis import FitOptions, ModelOptions
from esmval_poolreg.options.data import BlockOptions
from esmval_poolreg.options.origins import Origin, Setting, layer

Settled = TypeVar("Settled", bound=BlockOptions)
OF_THE_MODEL = ("model", "distribution", "hypothesis")


def settled(
    options: Settled,
    selection: Question | None = None,
    reference: Question | None = None,
    applied: Applied | None = None,
) -> Settled:
    """Return the options with all that they inherit."""
    if applied is not None and applied.pooling and options.origin("pooling") == Origin.REFERENCE:
        options = options.without("pooling")
    layers = [options.layer]
    if selection is not None:
        layers.append(_of_selection(selection))
    if applied is not None:
        layers.append(_of_applied(applied, options))
    if reference is not None:
        layers.append(_of_reference(reference, selection, applied))
    options = options.settle(*layers)
    is_other_statistic = selection is not None and options.reduce != selection.blocks.reduce
    if is_other_statistic and options.origin("window") == Origin.SELECTION:
        options = options.without("window")
    if isinstance(options, FitOptions):
        is_posterior = options.pooling == "partial" and options.origin("interval") < Origin.STATED
        options = options.without("interval") if is_posterior else options
    if isinstance(options, ModelOptions):
        require_model(options, _lacking_model(selection, reference, applied))
    return options


def require_model(options: ModelOptions, lacking: str) -> None:
    """Refuse to put a built-in model in the place of the user's, unless the user says so."""
    if lacking and isinstance(options.model, str) and options.origin("model") < Origin.STATED:
        raise ModelError(
            f"The selection or result that this builds on used the MarginModel {lacking!r}, which "
            "a file cannot hold. Pass it as model."
        )


def other_blocks(options: BlockOptions, selection: Question) -> list[Note]:
    """Warn of options that make other blocks than those of the selection."""
    changed = [
        name
        for name in BLOCK_OPTIONS
        if name != "min_coverage"
        and options.origin(name) > Origin.SELECTION
        and getattr(options, name) != getattr(selection.blocks, name)
    ]
    if not changed:
        return []
    selected, used = (
        listing(f"{name}={getattr(blocks, name)}" for name in changed)
        for blocks in (selection.blocks, options)
    )
    message = (
        f"The pool was selected for {selected}, and is used for {used} as asked. Its locations "
        "were not tested for that: select again, or set homogeneity to test the pool."
    )
    return [warning("other-blocks", message)]


def _of_selection(selection: Question) -> dict[str, Setting]:
    handed = selection.handed_on(Origin.SELECTION, (*BLOCK_OPTIONS, *OF_THE_MODEL))
    if selection.blocks.is_season_assumed:
        del handed["season"]
    return handed


def _of_applied(applied: Applied, options: BlockOptions) -> dict[str, Setting]:
    """Its blocks are a fact of the data, and need no layer."""
    values: dict[str, object] = {"distribution": applied.distribution, "pooling": applied.pooling}
    if is_built_in(applied.model, applied.built_in):
        values |= {"model": applied.model, "hypothesis": applied.hypothesis}
    if isinstance(options, FitOptions):
        is_full = options.pooling == "full" and options.origin("pooling") >= Origin.STATED
        if applied.pooling and is_full:
            raise ConflictError(
                "This data was applied for partial pooling, and holds rejected locations too. "
                "Apply the selection again without that option."
            )
        if options.locations is None or applied.pooling:
            values["target"] = applied.target
    return {
        name: setting._replace(is_chosen=name not in applied.defaults)
        for name, setting in layer(Origin.SELECTION, values).items()
    }


def _of_reference(
    reference: Question, selection: Question | None, applied: Applied | None
) -> dict[str, Setting]:
    names = [name for name in SHARED if name in reference.terms]
    if selection is not None:
        # The pool was tested for its own blocks, so only the user's word changes them.
        fixed = {name for name in BLOCK_OPTIONS if reference.options.origin(name) < Origin.STATED}
        fixed -= {"extreme"} if selection.blocks.is_total else set()
        names = [name for name in names if name not in fixed]
    if applied is not None and applied.pooling:
        names = [name for name in names if name != "pooling"]
    return reference.handed_on(Origin.REFERENCE, names)


def _lacking_model(
    selection: Question | None, reference: Question | None, applied: Applied | None
) -> str:
    """Return the name of the user's model, if the highest of these sources has used one."""
    for question in (reference, selection):
        if question is not None:
            return question.lacking_model
    if applied is None or is_built_in(applied.model, applied.built_in):
        return ""
    return applied.model
