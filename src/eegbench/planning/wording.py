"""Steps and settings in the operator's words."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce

from eegbench.inputs import routes
from eegbench.inputs.quantities import labelled_hz
from eegbench.language.figures import figure, voltage
from eegbench.language.text import Text
from eegbench.procedure.check import Limits
from eegbench.procedure.settings import Averaging, Settings
from eegbench.procedure.standard import Remark
from eegbench.procedure.step import Step, Stimulus

CONDITIONS = {
    "temperature": (Text("Temperature"), "°C"),
    "humidity": (Text("Relative humidity"), "%"),
    "pressure": (Text("Air pressure"), "kPa"),
    "mains_voltage": (Text("Mains voltage"), "V"),
    "mains_frequency": (Text("Mains frequency"), "Hz"),
}
_MODES = {
    "electrodes": Text("Mode: recording from the electrodes"),
    "calibrator": Text("Mode: built-in calibrator"),
    "impedance": Text("Mode: electrode impedance"),
    "evoked": Text("Mode: evoked potentials"),
}
_MONTAGES = {
    "monopolar": Text("Montage: monopolar, each input against the common reference"),
    "bipolar": Text("Montage: bipolar, each odd socket against the next even one"),
}
_PROGRAMMES = {
    "ssep_short": Text("short-latency somatosensory"),
    "ssep_long": Text("long-latency somatosensory"),
    "vep_flash": Text("visual, flash"),
    "aep_long": Text("long-latency auditory"),
    "p300": Text("cognitive, P300"),
}


def joined(texts: Iterable[Text]) -> Text:
    return reduce(
        lambda first, second: Text("{first}; {second}", first=first, second=second), texts
    )


def _route_names(names: tuple[str, ...]) -> str:
    """Such as "divider + grounded_1 + grounded_3 … grounded_16"."""
    runs: list[list[str]] = []
    for name in names:
        number = name.rpartition("_")[2]
        if runs and number.isdecimal() and runs[-1][-1] == routes.grounded(int(number) - 1):
            runs[-1].append(name)
        else:
            runs.append([name])
    return " + ".join(f"{r[0]} … {r[-1]}" if len(r) > 2 else " + ".join(r) for r in runs)


@lru_cache(maxsize=4096)
def describe_step(step: Step) -> Text:
    """Such as "square 100 µV, 5 Hz; polarization +300 mV; repeat 2"."""
    parts = [_describe_stimulus(step.stimulus)]
    if step.settings.mode == "calibrator":
        parts = [Text("built-in calibrator")]
    elif step.route != (routes.DIVIDER,):
        parts.append(Text("route {names}", names=_route_names(step.route)))
    if step.switch and step.switch.input_uv is not None:
        parts.append(Text("a step of {size}", size=voltage(step.switch.input_uv)))
    if step.polarization_mv:
        parts.append(Text("polarization {level}", level=f"{step.polarization_mv:+g} mV"))
    if step.repeat > 1:
        parts.append(Text("repeat {number}", number=step.repeat))
    return joined(parts)


def _describe_stimulus(stimulus: Stimulus | None) -> Text:
    if stimulus is None:
        return Text("no signal")
    values = f"{voltage(stimulus.amplitude_uv)}, {figure(stimulus.frequency_hz, 'Hz', 4)}"
    if stimulus.waveform:
        return Text("wave {name} {values}", name=stimulus.waveform.name, values=values)
    return {
        "sine": Text("sine {values}", values=values),
        "square": Text("square {values}", values=values),
        "triangle": Text("triangle {values}", values=values),
    }[stimulus.shape]


def describe_settings(settings: Settings, names: Sequence[str] | None = None) -> list[Text]:
    """A line for each named setting. By default, for each that differs from an ordinary EEG's."""
    lines = []
    for name in Settings().changes(settings) if names is None else names:
        value = getattr(settings, name)
        if value is not None:
            lines.append(_describe_setting(name, settings))
        elif name == "singled_out":
            lines.append(Text("The same sensitivity on every channel"))
    return lines


def _describe_setting(name: str, settings: Settings) -> Text:
    value = getattr(settings, name)
    match name:
        case "time_constant_s" if math.isinf(value):
            return Text("High-pass filter: off (DC)")
        case "time_constant_s" if hertz := labelled_hz(value):
            return Text("High-pass filter: {value}", value=figure(hertz, "Hz"))
        case "time_constant_s":
            return Text("Time constant: {value}", value=figure(value, "s", 3))
        case "low_pass_hz" if math.isinf(value):
            return Text("Low-pass filter: off")
        case "low_pass_hz":
            return Text("Low-pass filter: {value}", value=figure(value, "Hz"))
        case "sensitivity_uv_mm":
            return Text("Sensitivity: {value}", value=figure(value, "µV/mm", 4))
        case "speed_mm_s":
            return Text("Speed: {value}", value=figure(value, "mm/s"))
        case "calibrator_uv":
            return Text("Calibrator: {value}", value=voltage(value))
        case "singled_out":
            size = figure(value[1], "µV/mm", 4)
            return Text("Sensitivity of {channel} alone: {value}", channel=value[0], value=size)
        case "plugged":
            return Text(
                "Connect only these inputs to the box: {sockets}. Leave the reference where it is.",
                sockets=", ".join(f"{n} = {channel}" for n, channel in enumerate(value, start=1)),
            )
        case "channels_per_pair" if value == 1:
            return Text("Electrode selector: each channel on its own input")
        case "channels_per_pair":
            return Text(
                "Electrode selector: {count} channels on each pair of inputs that is used, or as "
                "many as it allows",
                count=value,
            )
        case "averaging":
            return _describe_averaging(value)
    return _MODES[settings.mode] if name == "mode" else _MONTAGES[settings.montage]


def _describe_averaging(averaging: Averaging) -> Text:
    return Text(
        "Programme: {programme}; stimuli at {rate}, epoch {epoch}, {sweeps} sweeps",
        programme=_PROGRAMMES.get(averaging.programme, averaging.programme),
        rate=figure(averaging.rate_hz, "Hz"),
        epoch=figure(averaging.epoch_s * 1e3, "ms"),
        sweeps=averaging.sweeps,
    )


def describe_limits(limits: Limits, unit: str, *, upper_excluded: bool = False) -> str:
    """Such as "±10 %", "−30 … 5 %" or "≥ 80 dB". Empty where there is no limit."""
    lower, upper = limits.lower, limits.upper
    if upper is None:
        return "" if lower is None else f"≥ {figure(lower, unit, 4)}"
    if lower is None:
        return f"{'<' if upper_excluded else '≤'} {figure(upper, unit, 4)}"
    if lower in (-upper, upper):
        return f"{'±' if lower != upper else '= '}{figure(upper, unit, 4)}"
    return f"{figure(lower, digits=4)} … {figure(upper, unit, 4)}"


def describe_remark(remark: Remark) -> Text:
    return {
        "warning": Text("Warning: {text}", text=remark.text),
        "deviation": Text("Deviation: {text}", text=remark.text),
        "note": Text("Note: {text}", text=remark.text),
    }[remark.kind]
