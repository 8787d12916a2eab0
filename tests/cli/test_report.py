"""The report, in a real browser."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from alphatq.experiments import run_directory
from alphatq.experiments.archive import Finder
from alphatq.search import Budget, search
from alphatq.tensors import CostModel
from tests.support import EXAMPLE

HOSTILE = "<img src=x onerror=alert(1)> $é$"
BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)

pytestmark = pytest.mark.skipif(
    not BROWSER, reason="Chromium is missing: install the chromium package"
)


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER)
        page = browser.new_page(viewport={"width": 420, "height": 800})
        page.set_default_timeout(0)
        yield page
        browser.close()


@pytest.mark.parametrize("command", [["optimize", "-o", "out"], ["bench", "--peer-time", 0]])
def test_the_page_stands_alone_and_keeps_names_as_text(cli, page, command):
    Path("in").mkdir()
    shutil.copy(EXAMPLE, f"in/{HOSTILE}.qasm")
    cli("generate", "gf-mult", 2, "-o", "in/field.qasm")
    assert cli(*command, "in", "--report", "report.html").status == 0
    events = []
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.goto(Path("report.html").resolve().as_uri())
    assert events == [page.url]
    assert page.locator("h2").all_inner_texts() == [HOSTILE, "field"]
    assert page.locator("img, script").count() == 0
    first = page.locator("section").first
    counts = [row.split("\t") for row in first.locator(".counts tr").all_inner_texts()]
    assert (
        dict(zip(counts[0], counts[2], strict=True)).items() >= {"T": "13", "qubits": "7"}.items()
    )
    assert "lower bound" in first.locator(".chart svg").first.text_content()
    trade = first.locator(".trade svg").text_content()
    assert all(word in trade for word in ("two-qubit gates", "qubits", "input", "folded", "chosen"))
    assert "controls_0" in first.locator("pre").first.inner_text()
    assert first.locator("svg.factors").bounding_box()["width"] > 100
    assert page.evaluate("document.documentElement.scrollWidth") <= 420


def test_an_export_shows_who_found_each_result(cli, page):
    cli("compile", EXAMPLE, "-o", "blocks")
    experiment = run_directory.experiment_for(
        Path("run"), [EXAMPLE, Path("blocks/block0.tensor.npy")], {}
    )
    with run_directory.start(Path("run"), experiment) as run:
        (found,) = search([run.blocks[0].start], CostModel.NONE, Budget())
        run.archive.offer(0, found.decomposition, Finder.SEARCH, 2.5)
    assert cli("export", "run", "-o", "out", "--report", "report.html").status == 0
    page.goto(Path("report.html").resolve().as_uri())
    circuit, tensor = page.locator("section").all_inner_texts()
    assert "21 → 13" in circuit
    assert "Found by: search" in circuit
    assert "Found by" not in tensor
