"""The test signal EEG-7, Tables 4 to 6, and the step that records each of their modes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from eegbench_sequences import (
    Eut,
    Remark,
    Setup,
    Step,
    Stimulus,
    Text,
    Waveform,
    figure,
    ideal,
    nearest,
)
from eegbench_sequences.available import point
from eegbench_sequences.r50_2_087 import clinic, pku

# Table 7 determines the wave: each harmonic's peak, as a share of the generator's setting.
HARMONICS = {1: 0.125, 4: 0.100, 8: 0.125, 20: 0.050}
_PHASE = np.linspace(0, 2 * np.pi, 4096, endpoint=False)
_WAVE = 2 * sum(share * np.sin(number * _PHASE) for number, share in HARMONICS.items())
WAVEFORM = Waveform("EEG7", tuple(np.asarray(_WAVE).tolist()))

TALLEST_MM = 31  # Table 6 asks this much of a pen, and no table more

Printed = tuple[float, float, float]  # nominal, least and greatest


@dataclass(frozen=True)
class Mode:
    table: int
    level_v: float  # on the GF-05, for monopolar leads
    dial_hz: float  # on the GF-05, which plays the wave at a quarter of it
    sensitivity_uv_mm: float
    speed_mm_s: float
    low_pass_hz: float  # the band starts at 0.5 Hz
    amplitudes_uv: dict[str, Printed]
    intervals_ms: dict[str, Printed]

    @property
    def signal(self) -> Stimulus:
        return Stimulus("arbitrary", self.level_v * pku.UV_PER_V, self.dial_hz / 4, WAVEFORM)

    def fits(self, sensitivity_uv_mm: float) -> bool:
        return self.amplitudes_uv["1-20"][0] / sensitivity_uv_mm <= TALLEST_MM

    def label(self, *part: str) -> str:
        return ", ".join((point((self.level_v, "V"), (self.dial_hz, "Hz")), *part))


# fmt: off
MODES = (
    Mode(
        table=4, level_v=3, dial_hz=2, sensitivity_uv_mm=10, speed_mm_s=60, low_pass_hz=35,
        amplitudes_uv={"0-1": (54.7, 46.5, 62.9), "1-4": (44.1, 37.5, 50.7),
                       "4-7": (22.4, 19.0, 25.7), "1-20": (91.8, 85.3, 98.3)},
        intervals_ms={"1-1": (2000, 1960, 2040), "0-4": (225, 220.5, 229.5)},
    ),
    Mode(
        table=5, level_v=6, dial_hz=4, sensitivity_uv_mm=10, speed_mm_s=120, low_pass_hz=35,
        amplitudes_uv={"0-1": (109.4, 101.7, 117.1), "1-4": (89.2, 83.3, 95.4),
                       "4-7": (44.7, 38.0, 51.4), "1-20": (183.5, 170.8, 196.3)},
        intervals_ms={"1-1": (1000, 980, 1020), "0-4": (112, 110, 114)},
    ),
    Mode(
        table=6, level_v=1, dial_hz=12, sensitivity_uv_mm=1, speed_mm_s=240, low_pass_hz=70,
        amplitudes_uv={"0-1": (18.2, 15.5, 21.0), "1-4": (14.7, 12.5, 16.9),
                       "4-7": (7.5, 6.3, 8.8), "1-20": (30.6, 26.0, 35.2)},
        intervals_ms={"1-1": (333, 326, 340), "0-4": (37.4, 36.7, 38.1)},
    ),
)
# fmt: on
HIGH_PASS_S = 1 / (2 * math.pi * 0.5)
LEAST_FUNDAMENTAL = 0.5  # with less of it, the wave's points cannot be told


def modes_of(setup: Setup) -> Iterator[Mode]:
    return (mode for mode in MODES if clinic.uses(setup, f"table_{mode.table}"))


def _prescribed(eut: Eut, mode: Mode) -> pku.Controls:
    """Note 1 of each table allows other settings. A panel's 0.3 s is its 0.5 Hz."""
    labelled = (each for each in eut.time_constants if 0.295 <= each <= 1.02 * HIGH_PASS_S)
    high_pass_s = max(labelled, default=HIGH_PASS_S)
    fitting = tuple(each for each in eut.sensitivities if mode.fits(each))
    scale = (nearest(fitting, mode.sensitivity_uv_mm), mode.speed_mm_s)
    return pku.controls(eut, high_pass_s, mode.low_pass_hz, *scale, tests_filters=True)


def step_of(eut: Eut, mode: Mode) -> Step:
    at = _prescribed(eut, mode)
    at = replace(at, settings=clinic.adapted(eut, at.settings))
    return pku.recording(mode.signal, at, seconds=10)


def obstacle(eut: Eut, mode: Mode) -> Remark | None:
    """Why no instrument with this sample rate, sensitivity or high-pass could show the wave."""
    hertz, used = mode.signal.frequency_hz, step_of(eut, mode).settings
    if not ideal.holds(eut, max(HARMONICS) * hertz):
        text = Text(
            "Table {table} is left out, as a sample rate of {rate} is too low for its signal.",
            table=mode.table,
            rate=figure(eut.sample_rate or 0, "Hz"),
        )
        return Remark(text, "deviation", blocks="verdict")
    if eut.on_paper and used.sensitivity_uv_mm and not mode.fits(used.sensitivity_uv_mm):
        text = Text(
            "Table {table} is left out, as at {sensitivity} its wave is too large for the pen.",
            table=mode.table,
            sensitivity=figure(used.sensitivity_uv_mm, "µV/mm"),
        )
        return Remark(text, "deviation", blocks="verdict")
    if ideal.gain(eut, hertz, used) < LEAST_FUNDAMENTAL:
        return ideal.too_narrow(Text("Table {table}", table=mode.table), used)
    return None


def deviations(eut: Eut, mode: Mode) -> Iterator[Remark]:
    if remark := obstacle(eut, mode):
        yield remark
        return
    prescribed, used = _prescribed(eut, mode), step_of(eut, mode).settings
    assert used.time_constant_s and used.low_pass_hz
    given = ideal.band(used.time_constant_s, used.low_pass_hz)
    asked, as_printed = f"0.5–{mode.low_pass_hz:g} Hz", not prescribed.remarks
    if used.sensitivity_uv_mm and used.speed_mm_s:
        scale = point((used.sensitivity_uv_mm, "µV/mm"), (used.speed_mm_s, "mm/s"))
        printed = point((mode.sensitivity_uv_mm, "µV/mm"), (mode.speed_mm_s, "mm/s"))
        given, asked = Text("{first}; {second}", first=given, second=scale), f"{asked}, {printed}"
        as_printed &= scale == printed
    if used != prescribed.settings:
        text = Text(
            "Table {table} is recorded with the clinic's settings ({used}) instead of {asked}, as "
            "note 2 of 8.4.1.2 allows. Its head or metrologist must sign an entry in the manual.",
            table=mode.table,
            used=given,
            asked=asked,
        )
        yield Remark(text, "deviation")
    elif not as_printed:
        text = Text(
            "Table {table} is recorded with the nearest settings ({used}) instead of {asked}.",
            table=mode.table,
            used=given,
            asked=asked,
        )
        yield Remark(text, "deviation")
