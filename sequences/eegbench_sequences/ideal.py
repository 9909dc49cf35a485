"""What a perfect instrument would record behind the filters that the EUT file declares."""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from eegbench_sequences import Check, Eut, FilterDesign, Remark, Settings, Text, figure, labelled_hz

HELD_SHARE = 0.45  # of the sample rate: the highest frequency that samples can be trusted with


def holds(eut: Eut, frequency_hz: float) -> bool:
    """Whether the EUT's samples can hold a signal of this frequency."""
    return eut.on_paper or frequency_hz <= HELD_SHARE * (eut.sample_rate or math.inf)


def gain(eut: Eut, hertz: float, settings: Settings) -> float:
    return float(abs(FilterDesign.declared(eut).response(hertz, settings)))


def overshoot_percent(low_pass_hz: float, low_pass_order: int) -> float:
    """Of an edge behind the low-pass alone."""
    if math.isinf(low_pass_hz):
        return 0.0
    poles, times = _poles(low_pass_order), np.linspace(0, 20, 2000)
    beyond = np.zeros_like(times)
    for pole in poles:  # by partial fractions
        residue = math.prod(other / (other - pole) for other in poles if other != pole)
        beyond -= (residue * np.exp(pole * times)).real
    return max(100 * float(beyond.max()), 0.0)


def _poles(order: int) -> list[complex]:
    """Of a Butterworth low-pass at 1 rad/s."""
    return [cmath.exp(1j * math.pi * (2 * k + order + 1) / (2 * order)) for k in range(order)]


def band(time_constant_s: float, low_pass_hz: float) -> Text:
    """Such as "high-pass 0.3 s, low-pass off", each as the EUT's panel labels it."""
    high: Text | str = Text("off")
    if math.isfinite(time_constant_s):
        hertz = labelled_hz(time_constant_s)
        high = figure(hertz, "Hz") if hertz else figure(time_constant_s, "s", 3)
    low = figure(low_pass_hz, "Hz") if math.isfinite(low_pass_hz) else Text("off")
    return Text("high-pass {high}, low-pass {low}", high=high, low=low)


def too_narrow(what: Text | str, used: Settings) -> Remark:
    assert used.time_constant_s and used.low_pass_hz
    text = Text(
        "{what} is left out: these filters leave too little of its signal ({filters}).",
        what=what,
        filters=band(used.time_constant_s, used.low_pass_hz),
    )
    return Remark(text, "deviation", blocks="verdict")


def warned(clause: str, check: Check) -> Iterator[Check | Remark]:
    """The check, and a warning if its ideal value is outside its limits."""
    yield check
    if check.ideal is not None and not check.limits.admit(check.ideal):
        text = Text(
            "With these filters, a fault-free EEG reads outside the limits at the following "
            "points. An EUT that reads the same gets no verdict."
        )
        ideal = figure(check.ideal, check.quantity.unit, 4)
        case = Text("{clause}, {point}: {value}", clause=clause, point=check.point, value=ideal)
        yield Remark(text, "warning", case=case)
