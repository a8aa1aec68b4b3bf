"""How values that came as one a year were made: by our record, the options or their words."""

from collections.abc import Iterator
from dataclasses import replace

from esmval_poolreg.data.forms.blocks import BLOCK_OPTIONS, UNKNOWN, Blocks
from esmval_poolreg.data.forms.field import Field
from esmval_poolreg.data.forms.meaning import Stated
from esmval_poolreg.errors import BlocksError
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.options.data import BlockOptions
from esmval_poolreg.options.origins import Origin


def describe_maxima(field: Field, options: BlockOptions) -> Field:
    """Return the field with its `blocks`. Our own record is a fact, and words are evidence."""
    said, name = field.meaning.blocks, str(field.values.name)
    made = field.blocks or Blocks()
    blocks = _as_recorded(made, options)
    notes = list(field.notes)
    if "reduce" not in made.described:
        blocks = _with_statistic(blocks, said, options)
    if "season" not in made.described:
        if said.season and not options.is_given("season"):
            blocks = blocks.having(season=said.season)
        blocks = replace(blocks, is_season_assumed=not (said.season or options.is_given("season")))
        notes.append(
            f"The data came as one value a year, which was taken to have season={blocks.season}, "
            f"window={blocks.window}, extreme={blocks.extreme} and reduce={blocks.reduce}."
        )
        notes += _contradictions(blocks, said, name, options)
    if (
        said.statistic in ("max", "min")
        and not blocks.is_total
        and said.statistic != blocks.extreme
    ):
        message = (
            f"By {said.evidence}, {name} holds {said.statistic}ima, but it was taken as "
            f"{blocks.extreme}ima. Set extreme={said.statistic!r}."
        )
        notes.append(warning("wrong-tail", message))
    return replace(field, blocks=blocks, notes=notes)


def _as_recorded(made: Blocks, options: BlockOptions) -> Blocks:
    """Return the options, with what the record fixes. The user cannot ask for anything else."""
    fixed = {name: getattr(made, name) for name in BLOCK_OPTIONS if name in made.described}
    if made.is_total and options.is_given("extreme"):
        fixed.pop("extreme", None)
    for name, value in fixed.items():
        asked = getattr(options, name)
        if options.origin(name) >= Origin.STATED and asked != value:
            raise BlocksError(
                f"The data holds block extremes made with {name}={value!r}, which cannot become "
                f"{name}={asked!r}. Pass the daily data instead."
            )
    blocks = Blocks.asked_by(options).having(**fixed)
    return replace(blocks, statistic=made.statistic, is_season_assumed=made.is_season_assumed)


def _with_statistic(blocks: Blocks, said: Stated, options: BlockOptions) -> Blocks:
    is_window_open = "window" not in blocks.described and not options.is_given("window")
    if said.statistic in ("mean", "sum"):
        blocks = blocks.having(reduce=said.statistic)
    elif said.window and is_window_open and not blocks.is_total:
        blocks = blocks.having(window=said.window)
    if blocks.is_total:
        return replace(blocks, statistic=blocks.reduce)
    implied = blocks.extreme if blocks.window > 1 else UNKNOWN
    return replace(blocks, statistic=said.statistic or implied)


def _contradictions(
    blocks: Blocks, said: Stated, name: str, options: BlockOptions
) -> Iterator[Note]:
    for what in ("season",) if blocks.is_total else ("season", "window"):
        own, taken = getattr(said, what), getattr(blocks, what)
        if own and own != taken:
            message = (
                f"By its description, {name} has {what}={own}, but the analysis has "
                f"{what}={taken}. Check that it is the right file."
            )
            yield warning("different-question", message)
    for what, own in said.unused:
        taken = getattr(blocks, what)
        if own != taken and options.origin(what) < Origin.STATED:
            message = (
                f"{name} has the attribute {what}={own} from another program, which may mean "
                f"something else by it. The analysis has {what}={taken}. Set the option {what} "
                "to say which is right."
            )
            yield warning("foreign-attribute", message)
