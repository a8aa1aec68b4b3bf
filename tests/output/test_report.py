import base64
import html
import json
import os
import re
import shutil
import subprocess
from unittest.mock import Mock

import pytest

import esmval_poolreg as poolreg
from esmval_poolreg.analysis.pooling import region
from esmval_poolreg.output import report
from esmval_poolreg.output.folders import Folders
from esmval_poolreg.output.plots import catalogue
from esmval_poolreg.results.files import write_selection
from tests import samples, user_models

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUICK = {"covariate": "gistemp", "n_resamples": 99}
# The report allows no script, so a page round it takes the measurements.
FRAMES = """<script>
function measure(frame) {
  const page = frame.contentDocument, root = page.documentElement;
  frame.after(Object.assign(document.createElement("output"), {textContent: JSON.stringify({
    overflow: root.scrollWidth - root.clientWidth,
    images: [...page.images].map(image => image.naturalWidth > 0 && image.width > 250),
    findingEnds: page.querySelector(".finding").getBoundingClientRect().bottom,
    requests: frame.contentWindow.performance.getEntriesByType("resource").length,
  })}));
}
</script>"""


@pytest.fixture(scope="module")
def page():
    data = samples.stations()
    selection = data.poolreg.select(
        target="S0", adjust="holm", seed=5, **QUICK | {"n_resamples": 20}
    )
    observed = data.poolreg.attribute(selection=selection, event=45, name="observed", **QUICK)
    model = samples.stations(seed=1).poolreg.attribute(observed=observed, name="a model", **QUICK)
    return report.render(
        poolreg.synthesize([observed], [model])._exhibit(),
        selection._exhibit(),
        [observed._exhibit()],
    )


def test_the_finding_comes_first_and_the_methods_have_the_real_settings(page):
    assert re.findall("<h2>(.*)</h2>", page) == [
        "Pooling region",
        "Locations",
        "Warnings",
        "Fit diagnostics",
        "Model evaluation",
        "Synthesis",
        "Methods",
        "What was done to the data",
    ]
    assert page.index("times as likely") < page.index("before you quote this") < page.index("<h2>")
    for text in (
        "20 replicates (seed 5)",
        "Holm adjustment for",
        "99 resamples",
        "GISTEMP",
        "Zanger",
        "Otto et al.",
        f"esmval_poolreg {poolreg.__version__}",
        "too few for 4 tests",
    ):
        assert text in page
    assert all(
        link.startswith(("data:", "#")) for link in re.findall('(?:src|href)="([^"]*)', page)
    )


@pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="needs Chromium")
def test_in_a_browser_at_desktop_and_phone_width(page, tmp_path):
    frames = (
        f'<iframe width="{width}" height="700" onload="measure(this)" '
        f'srcdoc="{html.escape(page)}"></iframe>'
        for width in (1280, 360)
    )
    (tmp_path / "frames.html").write_text(
        f'<meta charset="utf-8">{FRAMES}{"".join(frames)}', "utf-8"
    )
    quiet = "gpu quic background-networking component-update sync dev-shm-usage"
    command = [
        CHROMIUM,
        "--headless",
        "--no-first-run",
        *(f"--disable-{name}" for name in quiet.split()),
    ]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command += ["--dump-dom", (tmp_path / "frames.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    desktop, phone = map(json.loads, re.findall("<output>(.*?)</output>", dom))
    for seen in (desktop, phone):
        assert (seen["overflow"], seen["requests"]) == (0, 0)
        assert seen["images"] == [True] * page.count("<img")
        assert seen["findingEnds"] < 700


@pytest.mark.parametrize(
    ("method", "options", "text"),
    [
        ("test", {}, "has a p-value of"),
        ("fit", {"model": "stationary"}, "does not change with time"),
        ("attribute", {"return_period": 20}, "K cooler"),
        ("pooling_map", {"radius": 50}, "pairs were tested"),
    ],
)
def test_every_result_has_a_report(tmp_path, method, options, text):
    result = getattr(samples.stations(2).poolreg, method)(**QUICK, **options)
    assert (
        text
        in result.to_html(tmp_path / "report.html")
        == (tmp_path / "report.html").read_text("utf-8")
    )


def test_a_report_without_the_users_model_says_what_is_missing(tmp_path):
    samples.stations(2).poolreg.select(target="S0", model=user_models.scale, **QUICK).to_netcdf(
        tmp_path / "a.nc"
    )
    page = poolreg.Selection.open(tmp_path / "a.nc").to_html()
    assert "The pool could not be fitted" in page
    assert page.count("<img") == 2


def test_a_folder_computes_and_draws_each_thing_once(tmp_path, monkeypatch):
    selection = samples.stations(3).poolreg.select(target="S0", **QUICK)
    spies = {
        "compare": Mock(wraps=region.return_levels),
        "map": Mock(wraps=catalogue.plot_selection),
    }
    monkeypatch.setattr(region, "return_levels", spies["compare"])
    monkeypatch.setattr(catalogue, "plot_selection", spies["map"])
    write_selection(selection, Folders(tmp_path, tmp_path))
    assert {name: spy.call_count for name, spy in spies.items()} == {
        "compare": 7,
        "map": 1,
    }  # a level a row
    picture = base64.b64encode((tmp_path / "selection.png").read_bytes()).decode()
    assert picture in (tmp_path / "report.html").read_text("utf-8")
