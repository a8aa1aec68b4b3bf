"""Write the manual's tables of codes and of recipe settings from their declarations.

Run: python tools/sync_docs.py
"""

import re
from dataclasses import MISSING
from pathlib import Path

from esmval_poolreg.diagnostics.settings import BY_SCRIPT
from esmval_poolreg.errors import REFUSALS
from esmval_poolreg.findings.codes import CODES

DOCS = Path(__file__).resolve().parents[1] / "docs"

LETTERS = dict(zip(BY_SCRIPT, "STFAMC", strict=True))


def code_rows():
    return [f"| `{code}` | {about.meaning} | {about.advice} |" for code, about in CODES.items()]


def refusal_rows():
    return [f"| `{code}` | {kind.__doc__.rstrip('.')} |" for code, kind in REFUSALS.items()]


def setting_rows():
    users = {}
    for script, settings in BY_SCRIPT.items():
        for item in settings.declared().values():
            users.setdefault((item.name, item.metadata["help"], shown(item.default)), []).append(
                script
            )
    rows = []
    for (name, text, default), scripts in sorted(users.items(), key=lambda row: -len(row[1])):
        names = ", ".join(LETTERS[script] for script in scripts)
        if len(others := [LETTERS[s] for s in BY_SCRIPT if s not in scripts]) <= 1:
            names = " but ".join(["all", *others])
        rows.append(f"| `{name}` | {names} | {default} | {text} |")
    return rows


def shown(default):
    if default is MISSING or default in (None, ()):
        return "required" if default is MISSING else ""
    return f"`{list(default) if isinstance(default, tuple) else str(default).lower()}`"


def synced():
    """Return each page as it should be."""
    tables = [
        ("warnings.md", "Code", code_rows()),
        ("warnings.md", "Refusal", refusal_rows()),
        ("recipes.md", "Setting", setting_rows()),
    ]
    pages = {}
    for name, first, rows in tables:
        text = pages.get(DOCS / name) or (DOCS / name).read_text("utf-8")
        table = re.search(rf"^\| {first} \|.*\n\| ---.*\n((?:\|.*\n)*)", text, re.MULTILINE)
        pages[DOCS / name] = text[: table.start(1)] + "\n".join(rows) + "\n" + text[table.end(1) :]
    return pages


if __name__ == "__main__":
    for path, page in synced().items():
        path.write_text(page, "utf-8")
