"""The physical properties of each simulated channel, and `--fault`, which sets them."""

import difflib
import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

from eegbench.errors import InputError
from eegbench.inputs import routes
from eegbench.inputs.eut import Eut, Phase
from eegbench.inputs.quantities import parse_quantity


@dataclass(frozen=True)
class Traits:
    """One channel. Errors are fractions: 0.12 is +12 %. None: as a sound instrument has it."""

    gain: float = 0.0
    clock: float = 0.0  # one second is recorded as 1 + clock. The same on every channel.
    time_constant: float = 0.0
    bandwidth_hz: float = math.inf
    noise_uv: float | None = None
    density_uv: float = 0.012  # µV/√Hz of white noise, where `noise_uv` is not given
    flicker_hz: float = 0.0  # below which 1/f noise is the denser
    distortion: float = 0.0  # the third harmonic that it adds to a sine, as a share of that
    skew_s: float = 0.0  # by which it lags
    slew_uv_s: float = math.inf
    hum_uv: float = 0.1  # peak to peak
    cmrr_db: float = 110.0
    input_impedance_ohm: float = 20e6
    crosstalk: float = 5e-4
    bias_current_ua: float = 1e-3
    polarization: float = 0.0
    overshoot: float | None = None
    hysteresis_mm: float | None = None
    line_width_mm: float | None = None
    drift_mm: float | None = None
    calibrator: float = 0.0
    marker: float = 0.0  # the same on every channel
    ohmmeter: float = 0.0
    spectrum_gain: float = 0.0
    spectrum_frequency: float = 0.0
    latency_s: float = 0.0
    dead: bool = False
    inverted: bool = False
    rectification_uv: float = 0.0  # peak to peak at twice the frequency, of 1 V of common mode
    offset_uv: float = 0.0
    blocking_s: float = 0.0
    input_range_uv: float = math.inf  # either way, before the digital filters
    copy_of: str | None = None
    reference: bool = False  # it is one of those whose mean the export subtracts
    # The same on every channel:
    hardware_time_constant_s: float = math.inf
    low_pass_order: int = 2
    low_pass_family: str = "butterworth"
    high_pass_order: int = 1
    phase: str = "causal"
    fir_s: float = 0.0
    lost_packets: float = 0.0  # their share
    raw_export: bool = False
    one_filter: bool = False  # the export has the last settings throughout
    export_range_uv: float | None = None
    step_uv: float | None = None
    missed_time_constant_s: float | None = None
    missed_low_pass_hz: float | None = None
    missed_wiring: str | None = None  # a route that the operator confirms, and never wires


@dataclass(frozen=True)
class Feature:
    """What an EUT must have for a fault to be planted in it."""

    name: str
    present: Callable[[Eut], object]


@dataclass(frozen=True)
class FaultKind:
    trait: str
    example: str
    unit: str  # "" for a switch or a word, "order" for a whole number
    least: float = 0
    most: float = 1
    part: Feature | None = None
    per_channel: bool = True
    words: Callable[[Eut], Sequence[str]] | None = None  # that the value is one of


_PEN = Feature("pens", lambda eut: eut.on_paper)
_CONVERTER = Feature("converter", lambda eut: not eut.on_paper)
_CALIBRATOR = Feature("calibrator", lambda eut: eut.calibrator)
_MARKER = Feature("time marker", lambda eut: eut.time_marker)
_OHMMETER = Feature("ohmmeter", lambda eut: eut.ohmmeter)
_SPECTRUM = Feature("spectrum analysis", lambda eut: eut.spectrum)
_AVERAGER = Feature("evoked-potential programme", lambda eut: eut.evoked)

FAMILIES = ("butterworth", "bessel", "chebyshev", "elliptic")
_SHARED: dict[str, Any] = {"part": _CONVERTER, "per_channel": False}

KINDS = {
    "gain": FaultKind("gain", "+12%", "%", -100, 1000),
    "clock": FaultKind("clock", "+6%", "%", -50, 100, per_channel=False),
    "time-constant": FaultKind("time_constant", "-25%", "%", -99, 1000),
    "bandwidth": FaultKind("bandwidth_hz", "20Hz", "Hz", 0.1, 1e5),
    "noise": FaultKind("noise_uv", "3uV", "µV", 0, 1e4),
    "flicker": FaultKind("flicker_hz", "5Hz", "Hz", 0, 1000),
    "distortion": FaultKind("distortion", "10%", "%", 0, 100),
    "skew": FaultKind("skew_s", "10ms", "s", -0.1, 0.1, _CONVERTER),
    "slew": FaultKind("slew_uv_s", "12mV/s", "µV/s", 1, 1e9, _CONVERTER),
    "lost-packets": FaultKind("lost_packets", "1%", "%", 0, 50, **_SHARED),
    "hum": FaultKind("hum_uv", "20uV", "µV", 0, 1e5),
    "cmrr": FaultKind("cmrr_db", "74dB", "dB", 0, 200),
    "input-impedance": FaultKind("input_impedance_ohm", "0.8Mohm", "Ω", 1e3, 1e10),
    "crosstalk": FaultKind("crosstalk", "3%", "%", 0, 100),
    "bias-current": FaultKind("bias_current_ua", "0.2uA", "µA", -100, 100),
    "polarization": FaultKind("polarization", "-8%", "%", -100, 100),
    "overshoot": FaultKind("overshoot", "15%", "%", 0, 90, _PEN),
    "hysteresis": FaultKind("hysteresis_mm", "0.8mm", "mm", 0, 10, _PEN),
    "line-width": FaultKind("line_width_mm", "0.7mm", "mm", 0.05, 5, _PEN),
    "drift": FaultKind("drift_mm", "2mm", "mm", -20, 20, _PEN),
    "calibrator": FaultKind("calibrator", "+3%", "%", -100, 100, _CALIBRATOR),
    "marker": FaultKind("marker", "+3%", "%", -50, 100, _MARKER, per_channel=False),
    "ohmmeter": FaultKind("ohmmeter", "+15%", "%", -100, 1000, _OHMMETER),
    "spectrum-gain": FaultKind("spectrum_gain", "+20%", "%", -100, 1000, _SPECTRUM),
    "spectrum-frequency": FaultKind("spectrum_frequency", "+8%", "%", -50, 100, _SPECTRUM),
    "latency": FaultKind("latency_s", "+1ms", "s", -1, 1, _AVERAGER),
    "dead": FaultKind("dead", "1", "", 0, 1),
    "inverted": FaultKind("inverted", "1", "", 0, 1),
    "rectification": FaultKind("rectification_uv", "400uV", "µV", 0, 1e5),
    "offset": FaultKind("offset_uv", "20mV", "µV", -1e6, 1e6),
    "blocking": FaultKind("blocking_s", "12s", "s", 0, 600, _CONVERTER),
    "input-range": FaultKind("input_range_uv", "187mV", "µV", 10, 1e7, _CONVERTER),
    "copy": FaultKind("copy_of", "Fp1", "", part=_CONVERTER, words=lambda eut: eut.channels),
    "reference": FaultKind("reference", "1", "", part=_CONVERTER),
    "hardware-time-constant": FaultKind(
        "hardware_time_constant_s", "3.2s", "s", 0.01, 1000, **_SHARED
    ),
    "low-pass-order": FaultKind("low_pass_order", "8", "order", 1, 12, **_SHARED),
    "low-pass": FaultKind("low_pass_family", "elliptic", "", words=lambda _: FAMILIES, **_SHARED),
    "high-pass-order": FaultKind("high_pass_order", "2", "order", 1, 8, **_SHARED),
    "phase": FaultKind("phase", "zero", "", words=lambda _: get_args(Phase), **_SHARED),
    "fir": FaultKind("fir_s", "0.25s", "s", 0.02, 4, **_SHARED),
    "raw-export": FaultKind("raw_export", "1", "", **_SHARED),
    "one-filter": FaultKind("one_filter", "1", "", **_SHARED),
    "export-range": FaultKind("export_range_uv", "500uV", "µV", 10, 1e6, **_SHARED),
    "step": FaultKind("step_uv", "0.5uV", "µV", 0.001, 100, **_SHARED),
    "missed-time-constant": FaultKind(
        "missed_time_constant_s", "0.3s", "s", 0.001, 100, per_channel=False
    ),
    "missed-low-pass": FaultKind("missed_low_pass_hz", "30Hz", "Hz", 1, 1e5, per_channel=False),
    "missed-wiring": FaultKind(
        "missed_wiring", "common_mode", "", per_channel=False, words=lambda _: routes.NAMES
    ),
}


# The typical figures of a data sheet, by the EUT's model. They replace those of a sound EEG.
MODELS: dict[str, dict[str, Any]] = {
    "ADS1299": {
        "density_uv": 0.0165,  # 0.14 µV rms behind a second-order low-pass at 65 Hz
        "hum_uv": 0.0,
        "cmrr_db": 120.0,
        "crosstalk": 10 ** (-110 / 20),
        "distortion": 10 ** (-99 / 20),
        "gain": 1e-3,
        "clock": 2e-3,
        "input_impedance_ohm": 1e9,
        "bias_current_ua": 3e-4,
        "export_range_uv": 187_500.0,
    }
}


def traits_of(eut: Eut, faults: Sequence[str] = (), seed: int = 0) -> dict[str, Traits]:
    """A sound EUT's small errors, drawn from the seed. Each fault replaces one of them."""
    draw = random.Random(f"eut/{seed}")
    clock = draw.uniform(-30e-6, 30e-6)
    traits = {
        channel: Traits(
            gain=draw.uniform(-3e-3, 3e-3),
            clock=clock,
            cmrr_db=draw.uniform(106, 114),
            bias_current_ua=draw.uniform(0.5e-3, 1.5e-3),
            blocking_s=eut.recovery_time or 0.0,
            hardware_time_constant_s=eut.hardware_time_constant or math.inf,
            low_pass_order=eut.low_pass_order,
            high_pass_order=eut.high_pass_order,
            phase=eut.filter_phase,
            raw_export=not eut.source.filtered,
        )
        for channel in eut.channels
    }
    traits = {name: replace(each, **MODELS.get(eut.model, {})) for name, each in traits.items()}
    for fault in faults:
        try:
            change, channels = _parse(fault, eut)
        except ValueError as error:
            raise InputError(f"--fault {fault}: {error}") from None
        traits |= {channel: replace(traits[channel], **change) for channel in channels}
    return traits


def _parse(fault: str, eut: Eut) -> tuple[dict[str, Any], Sequence[str]]:
    name, _, rest = fault.partition("=")
    name = name.strip().casefold().replace("_", "-")
    text, at, where = rest.partition("@")
    kind = KINDS.get(name)
    if kind is None:
        raise ValueError(f"there is no such fault. {_hint(name, tuple(KINDS))}")
    if not text.strip():
        raise ValueError(f"it needs a value, as in {name}={kind.example}.")
    value = _value(text.strip(), kind, eut)
    if kind.part and not kind.part.present(eut):
        raise ValueError(f"this EUT has no {kind.part.name}.")
    if at and not kind.per_channel:
        raise ValueError(f"all channels share one {name}, so name none.")
    channels = [_channel(each.strip(), eut) for each in where.split(",")] if at else eut.channels
    return {kind.trait: value}, channels


def _value(text: str, kind: FaultKind, eut: Eut) -> float | bool | str:
    if kind.words:
        words = kind.words(eut)
        if word := next((each for each in words if each.casefold() == text.casefold()), None):
            return word
        raise ValueError(f'the value cannot be "{text}". {_hint(text, words)}')
    if kind.unit == "order":
        if text not in map(str, range(int(kind.least), int(kind.most) + 1)):
            raise ValueError(f"the value must be a whole number from {kind.least} to {kind.most}.")
        return int(text)
    if not kind.unit:
        if text not in ("0", "1"):
            raise ValueError("the value must be 1 or 0.")
        return text == "1"
    value = parse_quantity(text, kind.unit)
    if not kind.least <= value <= kind.most:
        raise ValueError(f"the value must be from {kind.least:g} to {kind.most:g} {kind.unit}.")
    return value / 100 if kind.unit == "%" else value


def _channel(name: str, eut: Eut) -> str:
    for channel in eut.channels:
        if channel.casefold() == name.casefold():
            return channel
    raise ValueError(f'the EUT has no channel "{name}". {_hint(name, eut.channels)}')


def _hint(name: str, known: Sequence[str]) -> str:
    close = difflib.get_close_matches(name, known, n=1)
    return f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(known)}."
