"""Later work may only add to what a release offered."""

import json
from pathlib import Path

import pytest

from tests.release.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("surface_*.json"))


def breaks(released, current):
    for kind, entries in released.items():
        for name, then in entries.items():
            if (now := current[kind].get(name)) is None:
                yield f"{name} is gone"
                continue
            positional = then.get("positional", [])
            if now.get("positional", [])[: len(positional)] != positional:
                yield f"{name} moved an argument"
            for lost in sorted(set(then.get("keywords", ())) - set(now.get("keywords", ()))):
                yield f"{name} lost {lost}"
            for new in sorted(set(now.get("required", ())) - set(then.get("required", ()))):
                yield f"{name} now requires {new}"
            for setting, default in then.get("defaults", {}).items():
                if now["defaults"].get(setting) != default:
                    yield f"{name} changed the default of {setting}"


@pytest.mark.parametrize("record", RELEASES, ids=lambda path: path.stem)
def test_the_released_surface_stands(record):
    assert list(breaks(json.loads(record.read_text()), surface())) == []


def test_each_kind_of_break_is_noticed():
    released, current = json.loads(RELEASES[0].read_text()), json.loads(RELEASES[0].read_text())
    del current["python"]["wrap"]
    current["python"]["read"]["positional"].reverse()
    current["command"]["select"]["keywords"].remove("--seed")
    current["command"]["fit"]["required"].append("--seed")
    current["script"]["diagnostics/scripts/select_region.py"]["defaults"]["adjust"] = "'holm'"
    assert len(list(breaks(released, current))) == 5
