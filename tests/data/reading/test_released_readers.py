"""The releases run beside this reader: what either read correctly still reads."""

import io
import itertools
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[3]
YEARS = np.arange(1981, 2011)
VALUES = np.random.default_rng(5).gumbel(30, 8, (len(YEARS), 3)).round(1)
LABELS = [
    "A,B,C",
    "Q_Ulm,Q_Bonn,Q_Kehl",
    "DMI_06180,DMI_06060,DMI_06190",
    "Rain,Ulm,Bonn",
    "Flag Hill,Day Creek,Oni",
    "1,2,3",
    "013816,013817,020001",
    "St. John's,São Paulo,Zürich",
    "Nao,Enso Lake,Amo",
    "site_1,site_2,site_3",
    "May,March,Augusta",
    "station1,station2,station3",
    "ID1,ID2,ID3",
    "x1,x2,x3",
    "North,Central,South",
    "Snow Lake,Wind River,Sun Valley",
    "tx_Bonn,tx_Ulm,tx_Kehl",
    "Quality Creek,Height Farm,Long Lake",
]
TIMES = {"year": YEARS, "Year": YEARS, "": YEARS, "date": [f"{year}-07-01" for year in YEARS]}
# Prints, for each file, the sum at each place of the variable that `value` or its own name finds.
PROGRAM = """
import json, pathlib, sys, warnings
import esmval_poolreg as poolreg
warnings.simplefilter("ignore")
found = {}
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        data = poolreg.read(path)
    except poolreg.InputError:
        continue
    for name in (None, "value", "pr"):
        try:
            (maxima,) = data.poolreg.block_maxima(name).data_vars.values()
        except (poolreg.InputError, ValueError):
            continue
        sums = maxima.sum("year").values.ravel().round(2).tolist()
        labels = map(str, maxima.location.values) if len(sums) > 1 else [""]
        found[f"{path.name} {name}"] = dict(zip(labels, sums))
print(json.dumps(found))
"""


def ordinary_tables():
    """Yield a name, the text, and the labels of its places."""
    times, delimiters = itertools.cycle(TIMES), itertools.cycle(",;\t")
    for i, labels in enumerate(text.split(",") for text in LABELS * 2):
        time, sep = next(times), next(delimiters)
        wide = pd.DataFrame(VALUES, pd.Index(TIMES[time], name=time), labels)
        yield f"wide{i}", wide.to_csv(sep=sep), labels
        names = ["station", "location", "id", "name"][i % 4], ["pr", "value", "rx1day"][i % 3]
        long = wide.rename_axis(index=time or "year", columns=names[0]).stack().rename(names[1])
        yield f"long{i}", (long.swaplevel() if i % 2 else long).to_csv(sep=sep), labels
    for name in ("pr", "value", "Ulm", "rx1day", "tmax", "Q", "flow", "precip (mm)", "DMI_06180"):
        yield (
            f"one{name[:5]}",
            pd.DataFrame({"year": YEARS, name: VALUES[:, 0]}).to_csv(index=False),
            [""],
        )


def readings(source, folder):
    command = [sys.executable, "-c", PROGRAM, folder]
    environment = os.environ | {"PYTHONPATH": str(source)}
    return json.loads(subprocess.check_output(command, cwd=source, env=environment))


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    folder, truth = tmp_path_factory.mktemp("tables"), {}
    for name, text, labels in ordinary_tables():
        (folder / f"{name.replace(' ', '')}.csv").write_text(text, "utf-8")
        truth[f"{name.replace(' ', '')}.csv"] = dict(
            zip(labels, VALUES.sum(0).round(2), strict=False)
        )
    return folder, truth, readings(ROOT, folder)


@pytest.mark.parametrize("commit", ["75ccc97", "f703a3b", "4f1236d", "29e72b5"])
def test_what_a_release_read_correctly_still_reads(tmp_path, tables, commit):
    folder, truth, now = tables
    try:
        archive = subprocess.check_output(["git", "archive", commit, "esmval_poolreg"], cwd=ROOT)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("The releases come from the git history.")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(tmp_path, filter="data")
    then = readings(tmp_path, folder)
    correct = {case: sums for case, sums in then.items() if sums == truth[case.split()[0]]}
    assert len(correct) > 60
    assert {case: now.get(case) for case, sums in correct.items() if now.get(case) != sums} == {}
