"""The physical properties of each simulated channel, and `--fault`, which sets them."""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

from eegbench.errors import InputError, cause_of
from eegbench.inputs import routes
from eegbench.inputs.eut import Eut, Phase
from eegbench.inputs.quantities import parse_quantity
from eegbench.inputs.toml_file import suggestion
from eegbench.language.text import Text


@dataclass(frozen=True)
class Traits:
    """One channel. Errors are fractions: 0.12 is +12 %. None: as a sound instrument has it."""

    gain: float = 0.0
    """The error of gain. A fault-free EUT is within ±0.3 %."""
    clock: float = 0.0
    """The error of the time base or paper speed. At +6 %, 1 s is recorded as 1.06 s. A
    fault-free EUT is within ±30 ppm."""
    time_constant: float = 0.0
    """The error of every time constant."""
    bandwidth_hz: float = math.inf
    """The corner of an extra first-order low-pass."""
    noise_uv: float | None = None
    """The rms noise at the widest filter setting. It is white before the filters. A fault-free
    EUT has 12 nV/√Hz."""
    density_uv: float = 0.012  # µV/√Hz of white noise, where `noise_uv` is not given
    flicker_hz: float = 0.0
    """The frequency at which added 1/f noise is as dense as the white noise."""
    distortion: float = 0.0
    """The share of a third harmonic, which is added to any sine before the filters."""
    skew_s: float = 0.0
    """The time by which the channel lags."""
    slew_uv_s: float = math.inf
    """The greatest rate of change that the input follows."""
    hum_uv: float = 0.1
    """Mains pick-up, peak to peak, 0.04 % above the nominal frequency. A fault-free EUT has 0.1
    µV."""
    cmrr_db: float = 110.0
    """The common-mode rejection with balanced leads. A fault-free EUT has 106 to 114 dB."""
    input_impedance_ohm: float = 20e6
    """The impedance from the input to earth. A low one also spoils the unbalanced rejection. A
    fault-free EUT has 20 MΩ."""
    crosstalk: float = 5e-4
    """The pull towards the mean of the other channels. It has no effect while all carry one
    signal. A fault-free EUT has 0.05 %."""
    bias_current_ua: float = 1e-3
    """The direct current out of the input. It has its real side effects: 0.2 µA drops 124 mV
    across Z2. A fault-free EUT has 0.5 to 1.5 nA."""
    polarization: float = 0.0
    """The change of gain at ±300 mV. It grows with the square of the voltage."""
    overshoot: float | None = None
    """The pen's overshoot behind the 70 Hz filter. A fault-free pen has about 7 %."""
    hysteresis_mm: float | None = None
    """The pen's hysteresis. A fault-free pen has 0.03 mm."""
    line_width_mm: float | None = None
    """The width of the pen's line. A fault-free pen draws 0.3 mm."""
    drift_mm: float | None = None
    """The pen's drift in 10 minutes. A fault-free pen drifts 0.2 mm."""
    calibrator: float = 0.0
    """The error of the built-in calibrator."""
    marker: float = 0.0
    """The error of the time marker."""
    ohmmeter: float = 0.0
    """The error of the built-in ohmmeter."""
    spectrum_gain: float = 0.0
    """The error of amplitude in the EUT's own spectrum. Its trace is not changed."""
    spectrum_frequency: float = 0.0
    """The error of frequency in the EUT's own spectrum. Its trace is not changed."""
    latency_s: float = 0.0
    """The error of the evoked-potential markers."""
    dead: bool = False
    """The channel is flat."""
    inverted: bool = False
    """The channel's polarity is reversed."""
    rectification_uv: float = 0.0
    """What 1 V of common mode gives at twice its frequency, peak to peak. It grows with the
    square of the voltage."""
    offset_uv: float = 0.0
    """A direct voltage at the input."""
    blocking_s: float = 0.0
    """How long the trace rests at its limit after a jump of over 10 mV. It replaces the EUT
    file's `recovery_time`."""
    input_range_uv: float = math.inf
    """The converter clips at this voltage of either sign, before the digital filters."""
    copy_of: str | None = None
    """The channel shows the samples of this other channel, with its noise."""
    reference: bool = False
    """The export subtracts the mean of the channels that are named after `@`, and it holds the
    ear electrodes too."""
    hardware_time_constant_s: float = math.inf
    """A fixed high-pass before the converter. It replaces the one in the EUT file."""
    low_pass_order: int = 2
    """The order of the low-pass. It replaces the one in the EUT file."""
    low_pass_family: str = "butterworth"
    """The design of the low-pass: `butterworth` (the default), `bessel`, or `chebyshev` or
    `elliptic` with 0.05 dB of ripple."""
    high_pass_order: int = 1
    """The order of the high-pass. It replaces the one in the EUT file."""
    phase: str = "causal"
    """The phase of both filters. It replaces the EUT file's `filter_phase`."""
    fir_s: float = 0.0
    """The length of a linear-phase low-pass. Like the others, it is 3 dB down at its setting."""
    lost_packets: float = 0.0
    """The share of packets of 16 samples that are lost. A stream lacks them, and an export holds
    the last value."""
    raw_export: bool = False
    """No filter reaches the export, whatever the EUT file says."""
    one_filter: bool = False
    """The whole export has the filters that were set last."""
    export_range_uv: float | None = None
    """The range of the exported samples, to either side of zero."""
    step_uv: float | None = None
    """The step between the values of the exported samples."""
    missed_time_constant_s: float | None = None
    """The operator confirms this time constant but does not set it, until the run is resumed."""
    missed_low_pass_hz: float | None = None
    """The operator confirms this low-pass but does not set it, until the run is resumed."""
    missed_wiring: str | None = None
    """The operator confirms this route but does not wire it, until the run is resumed."""


@dataclass(frozen=True)
class Feature:
    """What an EUT must have for a fault to be planted in it."""

    name: Text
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


_PEN = Feature(Text("pens"), lambda eut: eut.on_paper)
_CONVERTER = Feature(Text("converter"), lambda eut: not eut.on_paper)
_CALIBRATOR = Feature(Text("calibrator"), lambda eut: eut.calibrator)
_MARKER = Feature(Text("time marker"), lambda eut: eut.time_marker)
_OHMMETER = Feature(Text("ohmmeter"), lambda eut: eut.ohmmeter)
_SPECTRUM = Feature(Text("spectrum analysis"), lambda eut: eut.spectrum)
_AVERAGER = Feature(Text("evoked-potential programme"), lambda eut: eut.evoked)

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
            raise InputError(
                Text(
                    "The simulated fault (`--fault`) {name} cannot be used: {cause}",
                    name=fault,
                    cause=cause_of(error),
                )
            ) from None
        traits |= {channel: replace(traits[channel], **change) for channel in channels}
    return traits


def _parse(fault: str, eut: Eut) -> tuple[dict[str, Any], Sequence[str]]:
    name, _, rest = fault.partition("=")
    name = name.strip().casefold().replace("_", "-")
    text, at, where = rest.partition("@")
    kind = KINDS.get(name)
    if kind is None:
        raise ValueError(Text("there is no such fault. {hint}", hint=suggestion(name, KINDS)))
    if not text.strip():
        raise ValueError(
            Text("it needs a value, as in {example}.", example=f"{name}={kind.example}")
        )
    value = _value(text.strip(), kind, eut)
    if kind.part and not kind.part.present(eut):
        raise ValueError(
            Text(
                "this EUT has no {part}. Choose another fault or another EUT.", part=kind.part.name
            )
        )
    if at and not kind.per_channel:
        raise ValueError(Text("this fault is common to all channels, so do not name a channel."))
    channels = [_channel(each.strip(), eut) for each in where.split(",")] if at else eut.channels
    return {kind.trait: value}, channels


def _value(text: str, kind: FaultKind, eut: Eut) -> float | bool | str:
    if kind.words:
        words = kind.words(eut)
        if word := next((each for each in words if each.casefold() == text.casefold()), None):
            return word
        raise ValueError(
            Text('the value cannot be "{value}". {hint}', value=text, hint=suggestion(text, words))
        )
    if kind.unit == "order":
        if text not in map(str, range(int(kind.least), int(kind.most) + 1)):
            raise ValueError(
                Text(
                    "the value must be a whole number from {least} to {most}.",
                    least=int(kind.least),
                    most=int(kind.most),
                )
            )
        return int(text)
    if not kind.unit:
        if text not in ("0", "1"):
            raise ValueError(Text("the value must be 1 or 0."))
        return text == "1"
    value = parse_quantity(text, kind.unit)
    if not kind.least <= value <= kind.most:
        raise ValueError(
            Text(
                "the value must be from {least} to {most}.",
                least=f"{kind.least:g}",
                most=f"{kind.most:g} {kind.unit}",
            )
        )
    return value / 100 if kind.unit == "%" else value


def _channel(name: str, eut: Eut) -> str:
    for channel in eut.channels:
        if channel.casefold() == name.casefold():
            return channel
    raise ValueError(
        Text(
            'the EUT has no channel "{name}". {hint}',
            name=name,
            hint=suggestion(name, eut.channels),
        )
    )
