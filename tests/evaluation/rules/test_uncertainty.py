import math
import random

import pytest

from eegbench.evaluation.uncertainty import Budget, Known, Share
from eegbench.evaluation.values import Formula
from eegbench.language.text import Text
from eegbench.readouts.reading import Reading
from tests.benches import CHANNELS, eut_toml, lab, rows

ANY = Text("Any")


def expanded(shares):
    return Budget(tuple(shares)).expanded


def test_the_coverage_factor_follows_the_shape_of_the_sum():
    rectangle = Share(ANY, 1 / math.sqrt(3), rectangular=True)
    assert expanded([rectangle]) == pytest.approx(0.95, rel=0.005)
    assert expanded([rectangle] * 2) == pytest.approx(2 * (1 - math.sqrt(0.05)), rel=0.005)
    assert expanded([Share(ANY, 3), Share(ANY, 4)]) == pytest.approx(10)


def budget(row):
    return {str(each.source): each.standard_uncertainty for each in row.budget}


def test_the_budget_holds_the_certificates_figures_and_marks_the_others(tmp_path):
    with lab(tmp_path, instruments=["voltmeter=none"]) as bench:
        stated = 'accuracy = "0.6 %"\naccuracy_floor = "0 V"\ncorrection = "2 %"'
        plain = rows(bench.verify(only=["5.2.4"]), "5.2.4")[0]
    with lab(tmp_path / "again", instruments=["voltmeter=none"]) as bench:
        bench.edit_rack('driver = "keysight-33500"', f'driver = "keysight-33500"\n{stated}')
        corrected = rows(bench.verify(only=["5.2.4"]), "5.2.4")[0]
    assert "Generator level (data sheet)" in budget(plain)
    assert budget(corrected)["Generator level (certificate)"] == pytest.approx(
        0.6 / 3**0.5, rel=0.04
    )
    assert budget(corrected)["Divider ratio (certificate)"] == pytest.approx(0.1 / 3**0.5, rel=0.04)
    assert (100 + plain.value) / (100 + corrected.value) == pytest.approx(1.02, abs=0.001)


def test_the_generators_error_cancels_in_a_ratio(tmp_path):
    with lab(tmp_path, instruments=["voltmeter=none"]) as bench:
        outcome = bench.verify(only=["5.2.4", "5.2.7"])
    assert rows(outcome, "5.2.7")[0].uncertainty < 0.3 < 0.9 < rows(outcome, "5.2.4")[0].uncertainty


def test_the_voltmeters_reading_is_the_true_value(tmp_path):
    with lab(tmp_path) as bench:
        bench.edit_rack(
            'driver = "keysight-33500"', 'driver = "keysight-33500"\ncorrection = "4 %"'
        )
        (row, *_) = rows(bench.verify(only=["5.2.4"]), "5.2.4")
    assert abs(row.value) < 1
    assert "Voltmeter (data sheet)" in budget(row)


def spread_over_the_specifications(instruments, draw):
    """The simulated units lie well inside their data sheets; here they may lie anywhere."""
    instruments["generator"].gain = 1 + draw.uniform(-0.01, 0.01)
    instruments["generator"].floor_v = draw.uniform(-0.001, 0.001)
    if meter := instruments.get("voltmeter"):
        flatness = draw.uniform(-0.001, 0.001)  # between what it reads and the wave as played
        meter.dc_gain = meter.ac_gain = 1 + draw.uniform(-0.003, 0.003) + flatness


@pytest.mark.parametrize("voltmeter", ["none", "keysight-34465"])
@pytest.mark.parametrize(
    ("runs", "least", "most"),
    [(8, 0.75, 1), pytest.param(150, 0.91, 0.995, marks=pytest.mark.exhaustive)],
)
def test_the_interval_covers_the_planted_truth_and_is_not_padded(
    tmp_path, voltmeter, runs, least, most
):
    """Each run draws the rack's errors anew, and its channels share them."""
    misses, sizes = [], []
    for seed in range(runs):
        options = {"faults": ["gain=+4%"], "instruments": [f"voltmeter={voltmeter}"], "seed": seed}
        with lab(tmp_path / str(seed), eut_toml(CHANNELS[:4]), **options) as bench:
            spread_over_the_specifications(bench.instruments, random.Random(seed))
            found = rows(bench.verify(only=["5.2.4"]), "5.2.4")
        misses += [abs(row.value - 4) / row.uncertainty for row in found]
        sizes += [row.uncertainty for row in found]
    covered = sum(miss <= 1 for miss in misses) / len(misses)
    print(
        f"\ncovered {covered:.1%} of {len(misses)}; U from {min(sizes):.2f} to {max(sizes):.2f} %"
    )
    assert least <= covered <= most
    assert max(misses) > 0.5
    assert max(sizes) <= 10 / 3


@pytest.mark.parametrize(("a", "b"), [(100.0, 99.6), (100.0, 60.0)])
def test_the_budget_follows_the_formulas_slopes(a, b):
    """Z = R·b / (a − b) is steep as b nears a. Its slopes are R·b / (a − b)² and R·a / (a − b)²."""
    formula = Formula(lambda a, b, r: r * b / (a - b), [None, None, Known(600.0)])
    value, _, found = formula.evaluate([Reading(a, noise=0.01), Reading(b, noise=0.01)])
    assert value == pytest.approx(600 * b / (a - b))
    assert found.expanded == pytest.approx(2 * 0.01 * 600 * math.hypot(a, b) / (a - b) ** 2)
