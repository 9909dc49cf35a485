"""Test signals as samples, and as files for generators that play files."""

import io
import math
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from eegbench import plugins
from eegbench.disk import write_whole
from eegbench.errors import InputError, cannot_write
from eegbench.inputs.options import option_quantity
from eegbench.inputs.toml_file import suggestion
from eegbench.language.figures import figure, voltage
from eegbench.language.text import Text
from eegbench.procedure.standard import find_standard
from eegbench.procedure.step import Stimulus, sine, square, triangle
from eegbench.readouts.samples.formats.model import Samples

PLAIN = {"sine": sine(100, 10), "square": square(100, 1), "triangle": triangle(100, 10)}
MOST_SAMPLES = 20_000_000
USUAL_S = 10


def catalogue() -> dict[str, Stimulus]:
    """The plain shapes, then the signals of every installed standard."""
    signals = dict(PLAIN)
    for name in plugins.names("standards"):
        signals.update(find_standard(name).signals())
    return signals


def named(name: str, amplitude: str | None = None, frequency: str | None = None) -> Stimulus:
    """A signal of the catalogue, at a typed amplitude and frequency in place of its own."""
    known = catalogue()
    if name not in known:
        raise InputError(
            Text("There is no signal {name}. {hint}", name=repr(name), hint=suggestion(name, known))
        )
    stimulus = known[name]
    if amplitude is not None:
        stimulus = replace(
            stimulus,
            amplitude_uv=option_quantity("--amplitude", amplitude, "µV", 1e-3, 1e8, bare=False),
        )
    if frequency is not None:
        stimulus = replace(
            stimulus,
            frequency_hz=option_quantity("--frequency", frequency, "Hz", 1e-3, 1e5, bare=False),
        )
    return stimulus


def describe(stimulus: Stimulus) -> str:
    size, wave = voltage(stimulus.amplitude_uv), stimulus.waveform
    if stimulus.triggered:
        timing = f"one sweep of {figure(1e3 / stimulus.frequency_hz, 'ms')}"
    else:
        timing = figure(stimulus.frequency_hz, "Hz")
    if wave is None:
        return f"{size} peak to peak, {timing}"
    origin = "" if wave.origin == "formula" else f", {wave.origin}"
    return f"{size} full scale, {timing}{origin}"


def usual_rate_hz(stimulus: Stimulus) -> int:
    """A round rate with 40 samples or more to the signal's fastest cycle."""
    return 2000 * math.ceil(40 * _highest_hz(stimulus) / 2000)


def usual_seconds(stimulus: Stimulus) -> float:
    """One sweep of a triggered wave, or whole seconds of whole periods that a player can loop."""
    if stimulus.triggered:
        return math.ceil(round(100 / stimulus.frequency_hz, 6)) / 100
    loop_s = Fraction(stimulus.frequency_hz).limit_denominator(1000).denominator
    return loop_s * math.ceil(USUAL_S / loop_s)


def sampled(stimulus: Stimulus, rate_hz: int, seconds: float) -> Samples:
    """In µV. A triggered wave plays once, then rests at its first sample."""
    count = round(min(seconds * rate_hz, MOST_SAMPLES + 1))
    if not 2 <= count <= MOST_SAMPLES:
        raise InputError(
            Text(
                "{time} at {rate} does not give between 2 and {most} samples. Change the length "
                "(`--seconds`) or the sample rate (`--rate`).",
                time=f"{seconds:g} s",
                rate=f"{rate_hz} Hz",
                most=MOST_SAMPLES,
            )
        )
    if rate_hz <= (least_hz := 2 * _highest_hz(stimulus)):
        raise InputError(
            Text(
                "A sample rate of {rate} cannot carry this signal. Give more than {least}, such "
                "as {usual} (`--rate`).",
                rate=f"{rate_hz} Hz",
                least=figure(least_hz, "Hz", 3),
                usual=f"{usual_rate_hz(stimulus)} Hz",
            )
        )
    # Rounded, so that an edge that is due on a sample always falls on it.
    cycles = np.round(np.arange(count) * (stimulus.frequency_hz / rate_hz), 9)
    phase = np.where(cycles < 1, cycles, 0) if stimulus.triggered else cycles % 1
    return _shape(stimulus, phase) * (stimulus.amplitude_uv / 2)


def _shape(stimulus: Stimulus, phase: Samples) -> Samples:
    if stimulus.waveform:
        period = stimulus.waveform.samples
        return np.interp(phase * len(period), np.arange(len(period) + 1), (*period, period[0]))
    if stimulus.shape == "square":
        return np.where(phase < 0.5, 1.0, -1.0)
    if stimulus.shape == "triangle":
        return np.interp(phase, (0, 0.25, 0.75, 1), (0, 1, -1, 0))
    return np.sin(2 * np.pi * phase)


def _highest_hz(stimulus: Stimulus) -> float:
    """Up to which the shape matters: a tenth of a percent of an arbitrary wave's power is above."""
    if stimulus.waveform is None:
        return stimulus.frequency_hz * (1 if stimulus.shape == "sine" else 3)
    power = np.cumsum(np.abs(np.fft.rfft(stimulus.waveform.samples)[1:]) ** 2)
    return stimulus.frequency_hz * (1 + int(np.searchsorted(power, 0.999 * power[-1])))


def _record_samples(count: int, rate_hz: int) -> int | None:
    """The longest EDF record that divides the signal and whose duration the header can state."""
    for size in range(min(count, rate_hz, 30_720), max(rate_hz // 100, 1) - 1, -1):
        if count % size == 0 and 10**5 % Fraction(size, rate_hz).denominator == 0:
            return size
    return None


def _as_edf(values: Samples, rate_hz: int, label: str, unit: str) -> bytes:
    import edfio

    size = _record_samples(len(values), rate_hz)
    if size is None:
        raise InputError(
            Text(
                "EDF cannot hold exactly {count} samples at {rate}. Give a round sample rate "
                "(`--rate`) and a whole number of seconds (`--seconds`), or write CSV.",
                count=len(values),
                rate=f"{rate_hz} Hz",
            )
        )
    # Headroom, or a square wave would sit on the rails and look clipped.
    limit = float(f"{1.25 * np.abs(values).max() or 1:.2g}")
    if not 1e-4 <= limit < 1e7:
        raise InputError(
            Text(
                "EDF cannot state a range of {range}. Write CSV instead.", range=f"{limit:g} {unit}"
            )
        )
    signal = edfio.EdfSignal(
        values,
        rate_hz,
        label=label.encode("ascii", "replace").decode("ascii")[:16],
        physical_dimension=unit,
        physical_range=(-limit, limit),
        digital_range=(-32767, 32767),
    )
    file = io.BytesIO()
    edfio.Edf([signal], data_record_duration=size / rate_hz).write(file)
    return file.getvalue()


def _as_csv(values: Samples, rate_hz: int, label: str, unit: str) -> bytes:
    file = io.BytesIO()
    table = np.column_stack((np.arange(len(values)) / rate_hz, values))
    header = f"time (s),{label} ({unit})"
    np.savetxt(file, table, ("%.8f", "%.8g"), ",", header=header, comments="", encoding="utf-8")
    return file.getvalue()


def write(path: Path, values: Samples, rate_hz: int, label: str, unit: str, *, force: bool) -> None:
    """The suffix chooses the format. Only `force` replaces a file."""
    encode = {".edf": _as_edf, ".csv": _as_csv}.get(path.suffix.lower())
    if encode is None:
        raise InputError(
            Text(
                "{path}: the name must end in {suffix}.",
                path=str(path),
                suffix=Text("{one} or {other}", one=".edf", other=".csv"),
            )
        )
    data = encode(values, rate_hz, label, unit)
    claimed = False
    try:
        if not force:
            path.touch(exist_ok=False)
            claimed = True
        write_whole(path, data)
    except FileExistsError:
        raise InputError(
            Text(
                "{path} exists. Choose another name, or choose to replace it (`--force`).",
                path=str(path),
            )
        ) from None
    except OSError as error:
        if claimed:
            path.unlink(missing_ok=True)
        raise cannot_write(path, error) from None
