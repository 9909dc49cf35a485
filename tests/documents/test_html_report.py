import re
from dataclasses import replace
from html.parser import HTMLParser
from importlib.resources import files
from xml.etree import ElementTree

import numpy as np
import pytest

from eegbench.documents.charts import curve_svg, response_curves, trace_svg
from eegbench.documents.html_report import MOST_PICTURES, html_bytes
from eegbench.documents.ranking import channel_grid
from eegbench.evaluation.model import Picture
from eegbench.procedure.check import Limits
from eegbench.readouts.reading import Trace
from tests.documents.outcomes import MISSING, failing, outcome, row, square_wave

SVG = "{http://www.w3.org/2000/svg}"


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.lasttag != "style":
            self.text += data

    def values(self, attribute):
        return [each[attribute] for _, each in self.tags if attribute in each]


def page(made, language="en"):
    return Page(html_bytes(made, language).decode())


def points(path):
    return [tuple(map(float, pair)) for pair in re.findall(r"([\d.]+),([\d.]+)", path.get("d"))]


def test_grid_shows_each_channel_under_each_clause():
    grid = channel_grid(failing())
    assert grid.channels == (None, "Fp1", "Fp2", "C3", "C4")
    assert list(grid.clauses) == ["5.2.2", "5.2.4", "5.2.7", "5.2.10", "5.2.11"]
    assert [key for key, cell in grid.cells.items() if cell.verdict != "pass"] == [("5.2.4", "C3")]


def test_grid_shows_no_pass_for_a_clause_with_a_step_missing():
    cells = channel_grid(failing(missing=(MISSING,))).cells
    verdicts = [cells[key].verdict for key in (("5.2.4", "C4"), ("5.2.4", "C3"), ("5.2.7", "C4"))]
    assert verdicts == ["undecided", "fail", "pass"]


def test_failure_has_a_sentence_a_trace_and_a_link_from_the_grid():
    shown = page(failing(simulated=True))
    assert "Voltage error on C3 at 100 µV, 5 Hz: +12.3 % is above" in shown.text
    assert "✗" in shown.text and "NOT VALID" in shown.text
    assert [tag for tag, _ in shown.tags].count("circle") == 2
    assert [f"#{each}" for each in shown.values("id")] == shown.values("href") != []
    assert not shown.values("src")


def test_users_text_stays_text():
    markup = '"><script>alert(1)</script>{{ 1 }}'
    rows = [row(12, channel=markup, point=markup, unit=markup, curve_hz=hz) for hz in (1, 2)]
    shown = page(outcome(rows, job=markup, lab={"name": markup}, eut={"serial": markup}))
    assert "script" not in [tag for tag, _ in shown.tags]
    assert markup in shown.text


def test_size_is_bounded_when_thousands_fail():
    rows = [row(12, channel=f"E{n % 64}", point=f"{n // 64} Hz") for n in range(3200)]
    asked = []
    made = outcome(rows, picture=lambda result: asked.append(result) or square_wave(result))
    source = html_bytes(made)
    assert len(asked) == MOST_PICTURES
    assert len({each.channel for each in asked}) == 64
    assert len(source) < 1_500_000
    assert b"2800 more" in source


def test_persian_boxes_each_quantity():
    shown = page(failing(), "fa")
    assert shown.values("dir") == ["rtl"]
    for wanted in ("+۱۲٫۳ %", "-۳۰ … +۵ %", "۱۱۲ dB", "۱۴۰۵/۰۱/۰۱"):
        assert f"\u2068{wanted}\u2069" in shown.text


def test_template_has_no_words_of_its_own():
    source = (files("eegbench.documents") / "templates" / "report.html").read_text("utf-8")
    bare = re.sub(r"\{\{.*?\}\}|\{%.*?%\}|\{#.*?#\}", "", source)
    assert not re.findall(r"[A-Za-z]+", Page(bare).text)


def test_long_trace_keeps_its_spike_under_the_ring():
    samples = np.zeros(600_000)
    samples[412_345] = 80
    source = trace_svg(Picture(Trace(samples, 1000.0), ((412.345, 80.0),)))
    root = ElementTree.fromstring(source)
    ring, peak = (
        root.find(f"{SVG}circle"),
        min(points(root.findall(f"{SVG}path")[-1]), key=lambda p: p[1]),
    )
    assert peak == (float(ring.get("cx")), float(ring.get("cy")))
    assert len(source) < 20_000


@pytest.mark.parametrize("samples", [[], [3e5] * 9, [0.0] * 9, [np.nan, 1, np.inf, 2]])
def test_odd_traces_are_drawn(samples):
    source = trace_svg(Picture(Trace(np.array(samples, float), 256.0), ()))
    assert ElementTree.fromstring(source).tag == f"{SVG}svg"
    assert "nan" not in source and "inf" not in source


def test_curve_lies_inside_its_limits_until_it_fails():
    rows = [
        row(value, Limits(-30, 5), curve_hz=hz) for hz, value in ((1, 0), (10, -20), (100, -40))
    ]
    (curve,) = response_curves(outcome([*rows, row(), replace(rows[0], quantity="single")]))
    paths = ElementTree.fromstring(curve_svg(curve)).findall(f"{SVG}path")
    zone = [y for _, y in points(paths[0])]
    line = points(next(each for each in paths if each.find(f"{SVG}title") is not None))
    assert [min(zone) < y < max(zone) for _, y in line] == [True, True, False]
    assert line[1][0] == pytest.approx((line[0][0] + line[2][0]) / 2, abs=0.1)  # a log axis
    assert points(paths[-1])[0] == line[2]  # the cross
