"""The settings that R 89 prescribes, fitted to those that the EUT has (5.3, note to Table 3)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from eegbench_sequences import Eut, Remark, Settings, Text, figure, nearest
from eegbench_sequences.available import Filters, blocking_dc, wider_filters
from eegbench_sequences.ideal import band, overshoot_percent

REPEATS = (1, 2, 3)  # 5.3: separate recordings, each judged alone
POLARIZATIONS_MV = (0, 300, -300)  # S2 at 3, 1 and 2
LEAST_CHART_MM = 15
TOO_NARROW = Text(
    "The filters that are listed for the EUT cannot meet this limit. If the EUT has a "
    "wider setting, add it to its time constants (`time_constants`) or its low-pass "
    "filters (`low_pass`)."
)
TRAVEL_MM = 20  # the tallest trace that the text asks of a pen
RULER_MM = 0.1  # Table 2: its largest error on a short length


@dataclass(frozen=True)
class Panel:
    """What is set on the EUT. An export needs no sensitivity and no speed to be set."""

    settings: Settings
    sensitivity_uv_mm: float
    speed_mm_s: float
    scale: float  # the sensitivity used, over the one prescribed
    remarks: tuple[Remark, ...]

    def input_uv(self, prescribed_uv: float) -> float:
        """The input that draws a trace of the prescribed height."""
        return round(prescribed_uv * self.scale, 6)

    def seconds_for(self, cycles: float, frequency_hz: float) -> float:
        """At least a second of samples, or enough chart to write the step's number on."""
        speed = self.settings.speed_mm_s
        least_s = max(LEAST_CHART_MM / speed, 0.5) if speed else 1.0
        return max(least_s, cycles / frequency_hz)

    def with_filters(self, time_constant_s: float, low_pass_hz: float) -> "Panel":
        settings = replace(self.settings, time_constant_s=time_constant_s, low_pass_hz=low_pass_hz)
        return replace(self, settings=settings)


def common_filters(eut: Eut) -> Filters:
    """The one setting for every clause that says "as in 5.3.1".

    It is the narrowest that covers 1 s and leaves the instrument half the tolerance of 5.3.7 and
    5.3.9, or else the widest. The text's example of 70 Hz keeps only about 80 % at 60 Hz.
    """
    fit = (
        hz
        for hz in eut.low_pass
        if hz >= _least_low_pass_hz(eut) and overshoot_percent(hz, eut.low_pass_order) < 5
    )
    low_pass_hz = min(fit, default=max(*eut.low_pass, 70))
    wider = wider_filters(eut, 1, low_pass_hz)
    used = blocking_dc(eut, wider)  # 5.3.1 adds ±300 mV
    if used == wider:
        return wider
    of_low_pass = wider_filters(eut, used.time_constant_s, low_pass_hz).remarks
    return replace(used, remarks=(*of_low_pass, used.remarks[-1]))


def _least_low_pass_hz(eut: Eut) -> float:
    """That keeps 95 % at 60 Hz, half of 5.3.9's tolerance. Of an unknown order, at least 92 %."""
    if not eut.states("low_pass_order"):
        return 140
    return float(60 / (0.95**-2 - 1) ** (1 / (2 * eut.low_pass_order)))


def filter_remarks(eut: Eut) -> Iterator[Remark]:
    used = common_filters(eut)
    text = Text(
        "One filter setting serves 5.3.1 and every clause that refers to it: {filters}.",
        filters=band(used.time_constant_s, used.low_pass_hz),
    )
    yield Remark(text)
    yield from used.remarks


def panel(eut: Eut, sensitivity_uv_mm: float, speed_mm_s: float, *, coarser: bool = False) -> Panel:
    """With the filters of 5.3.1. With `coarser`, a missing sensitivity gives way upwards."""
    common = common_filters(eut)
    filters = Settings(common.time_constant_s, common.low_pass_hz)
    if not eut.source.scaled:
        return Panel(filters, sensitivity_uv_mm, speed_mm_s, 1, ())
    sensitivity = _next_lower(eut.sensitivities, sensitivity_uv_mm)
    if coarser and sensitivity != sensitivity_uv_mm:
        sensitivity = min(
            (s for s in eut.sensitivities if s > sensitivity_uv_mm), default=sensitivity
        )
    speed = nearest(eut.speeds, speed_mm_s)
    remarks = []
    if sensitivity != sensitivity_uv_mm:
        text = Text(
            "The EUT has no sensitivity of {prescribed}. {used} takes its place, with the input "
            "in proportion where a trace height is prescribed (note to Table 3).",
            prescribed=figure(sensitivity_uv_mm, "µV/mm"),
            used=figure(sensitivity, "µV/mm"),
        )
        remarks.append(Remark(text, "deviation"))
    if speed != speed_mm_s:
        text = Text(
            "The EUT has no speed of {prescribed}. {used} takes its place.",
            prescribed=figure(speed_mm_s, "mm/s"),
            used=figure(speed, "mm/s"),
        )
        remarks.append(Remark(text, "deviation"))
    settings = replace(filters, sensitivity_uv_mm=sensitivity, speed_mm_s=speed)
    return Panel(settings, sensitivity, speed, sensitivity / sensitivity_uv_mm, tuple(remarks))


def not_held(
    eut: Eut, clause: str, frequency_hz: float, blocks: Literal["certificate", "verdict"] | None
) -> Remark:
    text = Text(
        "{clause}: {frequency} is left out, as a sample rate of {rate} is too low for it.",
        clause=clause,
        frequency=figure(frequency_hz, "Hz"),
        rate=figure(eut.sample_rate or 0, "Hz"),
    )
    return Remark(text, "deviation", blocks=blocks)


def paper_only(clause: str) -> Remark:
    return Remark(Text("{clause} tests the pen, so it does not apply to this EUT.", clause=clause))


def outermost(eut: Eut) -> tuple[str, ...]:
    return tuple(dict.fromkeys((eut.channels[0], eut.channels[-1])))


def polarized(label: str, millivolts: float) -> str:
    return f"{label}, {millivolts:+} mV" if millivolts else label


def _next_lower(available: tuple[float, ...], wanted: float) -> float:
    """The lowest serves where none is lower. The slack is for values converted from other units."""
    if not available or any(math.isclose(each, wanted) for each in available):
        return wanted
    return max((each for each in available if each < wanted), default=min(available))
