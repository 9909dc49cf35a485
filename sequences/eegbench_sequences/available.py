"""What the standards share: fitting a prescribed step to the settings that an EUT has."""

import math
from dataclasses import dataclass

from eegbench_sequences import Eut, Remark, Settings, Step, Text, figure, nearest, square

SAME = 0.02  # settings this close are one: a panel's 0.16 Hz is 1 s
LONGEST_PERIOD_S = 1000  # of a function generator. A slower decay is extended to its crossing.
PEN_HZ = 100  # about the most that a pen follows


@dataclass(frozen=True)
class Filters:
    """The EUT's filters that stand in for prescribed ones, and the deviations to report."""

    time_constant_s: float
    low_pass_hz: float
    remarks: tuple[Remark, ...]
    narrower: bool  # it has nothing as wide as prescribed, so its widest serves


def wider_filters(eut: Eut, time_constant_s: float, low_pass_hz: float) -> Filters:
    """The prescribed filters, or else the nearest wider ones. A narrower one would hide noise."""
    seconds = _at_least(eut.time_constants, time_constant_s)
    hertz = _at_least(eut.low_pass, low_pass_hz)
    remarks, narrower = [], False
    for what, unit, prescribed, used in (
        (Text("time constant"), "s", time_constant_s, seconds),
        (Text("low-pass filter"), "Hz", low_pass_hz, hertz),
    ):
        if not math.isclose(used, prescribed, rel_tol=SAME):
            remarks.append(Remark(_replaced(what, unit, prescribed, used), "deviation"))
            narrower |= used < prescribed
    return Filters(seconds, hertz, tuple(remarks), narrower)


def blocking_dc(eut: Eut, filters: Filters) -> Filters:
    """For steps under polarization, which "off" would put off the scale by our own choice."""
    longest_s = max(filter(math.isfinite, eut.time_constants), default=0.0)
    if math.isfinite(filters.time_constant_s) or longest_s < 0.1:
        return filters
    text = Text(
        "Under polarization the time constant is {value}, so that the trace stays in range.",
        value=figure(longest_s, "s", 3),
    )
    remarks = (*filters.remarks, Remark(text, "deviation"))
    return Filters(longest_s, filters.low_pass_hz, remarks, narrower=True)


def _at_least(available: tuple[float, ...], least: float) -> float:
    if least in available:
        return least
    return min((each for each in available if each >= least * (1 - SAME)), default=max(available))


def _replaced(what: Text, unit: str, prescribed: float, used: float) -> Text:
    wanted, taken = (
        Text("off") if math.isinf(each) else figure(each, unit, 3) for each in (prescribed, used)
    )
    if used > prescribed:
        return Text(
            "The EUT's {filter} cannot be set to {prescribed}. The nearest wider setting takes "
            "its place: {used}.",
            filter=what,
            prescribed=wanted,
            used=taken,
        )
    return Text(
        "The EUT's {filter} cannot be set to {prescribed} or wider. Its widest setting takes its "
        "place: {used}.",
        filter=what,
        prescribed=wanted,
        used=taken,
    )


def drawn_at(eut: Eut, sensitivity_uv_mm: float, speed_mm_s: float = 30) -> Settings:
    """The nearest sensitivity and speed. Only charts need them: cursors read µV and seconds."""
    if not eut.source.lengths:
        return Settings()
    return Settings(
        sensitivity_uv_mm=nearest(eut.sensitivities, sensitivity_uv_mm),
        speed_mm_s=nearest(eut.speeds, speed_mm_s),
    )


def on_screen(
    eut: Eut, sensitivity_uv_mm: float, speed_mm_s: float = 30, *, tests_filters: bool = False
) -> tuple[Text, ...]:
    """A step's instructions for a digital EEG that is read with cursors."""
    afterwards = any(each.reviewed for each in eut.sources)
    if eut.source.lengths or afterwards or not read_by_eye(eut, tests_filters=tests_filters):
        return ()
    text = Text(
        "Display: {sensitivity} and {speed}, or the nearest that it has",
        sensitivity=figure(nearest(eut.sensitivities, sensitivity_uv_mm), "µV/mm", 4),
        speed=figure(nearest(eut.speeds, speed_mm_s), "mm/s"),
    )
    return (text,)


def read_by_eye(eut: Eut, *, tests_filters: bool = False) -> bool:
    return eut.source.by_eye or (tests_filters and not eut.source.filtered)


def decay_step(amplitude_uv: float, settings: Settings, repeat: int = 1) -> Step:
    """A square wave slow enough to show the time constant in `settings` after both edges.

    The prescribed period is 10 s. From 3.3 s up, a constant that is too long by half would not
    reach 37 % within 5 s, so the period grows. The caller reports that as a deviation.
    """
    assert settings.time_constant_s is not None and math.isfinite(settings.time_constant_s)
    longest_s = min(1.5 * settings.time_constant_s, LONGEST_PERIOD_S / 2)
    period_s = 10 * math.ceil(longest_s / 5)
    return Step(
        square(amplitude_uv, 1 / period_s), settings, period_s + longest_s + 0.5, repeat=repeat
    )


def resolves(eut: Eut, time_constant_s: float, low_pass_hz: float) -> bool:
    """Whether a decay outlasts the edge before it, which the low-pass, pen or sampling blurs."""
    fastest_hz = PEN_HZ if eut.on_paper else 0.45 * (eut.sample_rate or math.inf)
    return time_constant_s * min(low_pass_hz, fastest_hz) >= 0.6


def point(*figures: tuple[float, str]) -> str:
    """A check's label, such as "100 µV, 5 Hz"."""
    return ", ".join(figure(value, unit) for value, unit in figures)
