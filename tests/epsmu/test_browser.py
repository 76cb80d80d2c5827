"""Every command's report, opened in a real browser."""

import csv
import re
import shutil
from importlib import import_module
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose

import epsmu
from epsmu.report.page import Plot, Table, page
from epsmu.report.plots import plotting

FEW = "--set sweep.points=31"
KINDS = ["airline", "waveguide", "probe", "triaxial", "bottom-filled", "film", "shorted-line"]
RAW = f"simulate airline {FEW} --out raw"
# The last of each list writes the report.
COMMANDS = {
    **{name: [f"run {name} {FEW}"] for name in KINDS},
    "pulse-line": ["run pulse-line"],
    "invert": [RAW, "invert raw/measurement.toml"],
    "index": [RAW, "invert raw raw/measurement.toml"],
    "fit": [RAW, "fit raw --law debye --law cole-cole --mu-law resonance"],
    "derive": [RAW, "derive raw --thickness 2mm"],
    "budget": [f"budget airline {FEW} --trials 200 --workers 1"],
    "design": [f"design airline {FEW} --vary sample.length=1mm:5mm:3 --workers 1"],
    "score": [f"score nrw airline {FEW} --cases clean,noisy --trials 3"],
    "series": [f"series probe-spring {FEW} --temperatures 25,100"],
}
ON_A_PHONE = ("airline", "index", "derive", "budget", "score")
# Labels of ratios and counts, which have no unit.
UNITLESS = re.compile(
    r"[εµ]|\|S|Trials|Share|Ratio|Half waves|Sensitivity|Magnitude$|index|coefficient", re.I
)

# For each chart: its axes' labels, and the faults of its visible text.
INSPECT = """() => [...document.querySelectorAll(".js-plotly-plot")].map(chart => {
    const frame = chart.getBoundingClientRect();
    const texts = [...chart.querySelectorAll(".main-svg text")].filter(x => x.textContent.trim());
    const boxes = texts.map(text => text.getBoundingClientRect());
    const shared = (a, b) => Math.min(
        Math.min(a.right, b.right) - Math.max(a.left, b.left),
        Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top));
    const faults = texts.flatMap((text, n) => {
        const box = boxes[n], name = text.textContent;
        const outside = Math.max(frame.left - box.left, box.right - frame.right,
                                 frame.top - box.top, box.bottom - frame.bottom);
        const tilted = /rotate\\(30/.test(text.getAttribute("transform"));
        return [
            parseFloat(getComputedStyle(text).fontSize) < 10 && `too small: ${name}`,
            box.width && outside > 3 && `cut off: ${name}`,
            !tilted && boxes.slice(0, n).some(x => shared(box, x) > 4) && `overlaps: ${name}`,
        ].filter(Boolean);
    });
    const axes = [chart.layout.xaxis, chart.layout.yaxis].filter(axis => !axis.ticktext);
    const drawn = chart.querySelectorAll(".js-line, .point, .hm").length;
    return {labels: axes.map(axis => axis.title.text), faults, drawn};
})"""


@pytest.fixture(scope="module")
def browser():
    names = "chromium", "chromium-browser", "google-chrome"
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("no Chromium or Chrome is installed")
    with import_module("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def opened(browser):
    """Return a function that opens a page offline. It may neither fetch nor complain."""
    tab = browser.new_page(viewport={"width": 1100, "height": 900}, offline=True)
    requests, complaints = [], []
    tab.on("request", lambda request: requests.append(request.url))
    tab.on("console", lambda message: complaints.append(message.text))
    tab.on("pageerror", complaints.append)

    def open_page(path, width=1100):
        tab.set_viewport_size({"width": width, "height": 900})
        tab.goto(address := Path(path).resolve().as_uri())
        tab.wait_for_selector("body[data-drawn]", timeout=120_000)
        assert {url for url in requests if not url.startswith(("data:", "blob:"))} == {address}
        return tab

    yield open_page
    tab.close()
    assert complaints == []


def saved(tab, format):
    with tab.expect_download() as download:
        tab.locator("figure").first.get_by_role("button", name=format).click()
    return Path(download.value.path()).read_bytes()


@pytest.mark.parametrize("name", COMMANDS)
def test_the_report_is_labelled_legible_and_needs_no_network(name, opened, cli):
    *before, last = COMMANDS[name]
    for line in [*before, f"{last} --out shown"]:
        done = cli(*line.split())
        assert done.status == 0, done.out + done.err
    for width in (1100, 380) if name in ON_A_PHONE else (1100,):
        tab = opened(next(Path("shown").glob("*.html")), width)
        assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")
        charts = tab.evaluate(INSPECT)
        assert min(chart["drawn"] for chart in charts) > 0
        assert [fault for chart in charts for fault in chart["faults"]] == []
    labels = {label for chart in charts for label in chart["labels"]}
    assert [label for label in labels if "(" not in label and not UNITLESS.search(label)] == []
    links = [link.get_attribute("href") for link in tab.locator("a[href]").all()]
    assert links
    assert [link for link in links if not Path("shown", link).is_file()] == []


def test_a_plot_shows_its_values_zooms_and_is_saved(opened, tmp_path):
    result = epsmu.invert(epsmu.simulate(epsmu.load("airline", {"sweep.points": 31})))
    tab = opened(result.save(tmp_path) / "report.html")
    chart = tab.locator(".js-plotly-plot").first
    chart.scroll_into_view_if_needed()
    box = chart.locator(".nsewdrag").bounding_box()
    (left, right), (low, high) = chart.evaluate("x => [x.layout.xaxis.range, x.layout.yaxis.range]")
    x = box["x"] + box["width"] * (result.frequency[15] / 1e9 - left) / (right - left)
    y = box["y"] + box["height"] * (high - result.eps_real[15]) / (high - low)
    tab.mouse.move(x, y)
    shown = re.findall(r"\d+\.\d+", tab.locator(".hovertext").text_content())
    assert_allclose(sorted(map(float, shown)), sorted([result.eps_real[15], 8.25]), rtol=1e-5)

    rows = list(csv.DictReader(saved(tab, "CSV").decode("utf-8-sig").splitlines()))
    curve = [float(row["y"]) for row in rows if row["curve"] == "result"]
    assert_allclose(curve[:31], result.eps_real, rtol=1e-6)
    assert "Frequency (GHz)" in "".join(ElementTree.fromstring(saved(tab, "SVG")).itertext())
    assert saved(tab, "PNG").startswith(b"\x89PNG")

    chart.hover()
    tab.mouse.down()
    box = chart.locator(".nsewdrag").bounding_box()
    tab.mouse.move(box["x"] + 0.8 * box["width"], box["y"] + 10, steps=4)
    tab.mouse.up()
    # The figure's last panel follows its first.
    last = tab.locator("figure").first.locator(".js-plotly-plot").last
    for _ in range(100):
        if zoomed := np.ptp(last.evaluate("x => x.layout.xaxis.range")) < (right - left) / 2:
            break
        tab.wait_for_timeout(50)
    assert zoomed


def test_a_drawing_stays_a_picture_markup_stays_text_and_verdicts_are_coloured(opened, tmp_path):
    name = '<a href="x">%{y}</a></script>'
    with plotting() as (drawing, (axes,)):
        axes.fill([0, 1, 1], [0, 0, 1])
    with plotting() as (bars, (axes,)):
        axes.barh([name], [1], label=name)
    blocks = [Plot(drawing, ""), Plot(bars, ""), Table(["", ""], [["pass", "FAIL"]])]
    (tmp_path / "page.html").write_text(page(name, "", {"All": blocks}), encoding="utf-8")
    tab = opened(tmp_path / "page.html")
    assert tab.locator("g.ytick").text_content() == tab.locator(".legend").text_content() == name
    assert tab.locator("figure a[href], figure text a").count() == 0
    assert ElementTree.fromstring(saved(tab, "SVG")).tag.endswith("svg")
    colours = tab.eval_on_selector_all("td", "x => x.map(y => getComputedStyle(y).color)")
    (red, green, _), (fail_red, fail_green, _) = (map(int, re.findall(r"\d+", x)) for x in colours)
    assert green > red
    assert fail_red > fail_green
