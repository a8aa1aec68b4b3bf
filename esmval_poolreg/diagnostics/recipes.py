"""The shipped recipes, and making a recipe's script paths absolute."""

import re
from pathlib import Path

from esmval_poolreg.data.atomic_writes import write_text
from esmval_poolreg.errors import (
    InputError,
    OutputError,
    UnknownNameError,
    UnreadableError,
    listing,
    suggestion,
)

SCRIPTS = Path(__file__).resolve().parent / "scripts"
#: How recipes refer to our scripts, as in ``script: poolreg/select_region.py``.
_SCRIPT_REFERENCE = re.compile(r"""(\bscript:\s*)(["']?)poolreg/(\w+\.py)\2""")
_TITLE = re.compile(r"^\s+title:\s*(.+)$", re.MULTILINE)


def shipped() -> dict[str, Path]:
    """Return the recipes by name. A wheel has them in the package, a checkout beside it."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "recipes" if (package / "recipes").is_dir() else package.parent / "recipes"
    return {path.stem: path for path in sorted(folder.glob("recipe_*.yml"))}


def describe() -> str:
    """List the shipped recipes with their titles."""
    titles = {name: _TITLE.findall(path.read_text("utf-8"))[0] for name, path in shipped().items()}
    return "\n".join(f"{name + '.yml':<34}{title}" for name, title in titles.items())


def locate(recipe: str | Path) -> Path:
    """Return a recipe file, or the shipped recipe of that name."""
    if (path := Path(recipe).expanduser()).is_file():
        return path.resolve()
    known, name = shipped(), str(recipe).removesuffix(".yml")
    for candidate in (name, f"recipe_{name}", f"recipe_poolreg_{name}"):
        if candidate in known:
            return known[candidate]
    raise UnknownNameError(
        f"{str(recipe)!r} is neither a file nor a shipped recipe.{suggestion(name, known)} "
        f"The shipped recipes are: {listing(known)}."
    )


def read_yaml_text(path: Path) -> str:
    """Return the text of a recipe or design, as any editor may have saved it."""
    from esmval_poolreg.data.reading.tables.cells import decode

    try:
        return decode(path.read_bytes(), path.name, None, [])
    except OSError as error:
        raise UnreadableError(
            f"{path} cannot be opened: {error.strerror}. Check the path."
        ) from None
    except InputError:
        raise UnreadableError(f"{path} is no plain text. Save it as text in UTF-8.") from None


def with_absolute_scripts(text: str) -> str:
    """ESMValCore has no hook for other packages' scripts, so it needs their full paths."""

    def absolute(match: re.Match[str]) -> str:
        quoted = str(SCRIPTS / match[3]).replace("'", "''")
        return f"{match[1]}'{quoted}'"

    return _SCRIPT_REFERENCE.sub(absolute, text)


def copy(recipe: str | Path, folder: Path) -> Path:
    """Write a copy that a stock ``esmvaltool run`` accepts."""
    source = locate(recipe)
    destination = folder / source.name
    if destination.exists():
        raise OutputError(f"{destination} exists already. Move it, or choose another folder.")
    write_text(destination, with_absolute_scripts(read_yaml_text(source).replace("\r\n", "\n")))
    return destination
