"""Test signals as samples, and as files for generators that play files."""

import io
import math
from fractions import Fraction
from pathlib import Path

import numpy as np

from eegbench import plugins
from eegbench.errors import InputError
from eegbench.language.figures import figure
from eegbench.procedure.stimulus import Stimulus, sine, square, triangle
from eegbench.record.atomic import write_whole
from eegbench.recordings.model import Samples

PLAIN = {"sine": sine(100, 10), "square": square(100, 1), "triangle": triangle(100, 10)}
MOST_SAMPLES = 20_000_000


def catalogue() -> dict[str, Stimulus]:
    """The plain shapes, then the signals of every installed standard."""
    signals = dict(PLAIN)
    for name in plugins.names("standards"):
        signals.update(plugins.standard(name).signals())
    return signals


def usual_rate_hz(stimulus: Stimulus) -> int:
    """A round rate with 40 samples or more to the signal's fastest cycle."""
    return 2000 * math.ceil(40 * _highest_hz(stimulus) / 2000)


def usual_seconds(stimulus: Stimulus, least_s: float) -> float:
    """One sweep of a triggered wave. Otherwise whole periods, so that a player can loop them."""
    periods = 1 if stimulus.triggered else math.ceil(least_s * stimulus.frequency_hz - 1e-9)
    return periods / stimulus.frequency_hz


def sampled(stimulus: Stimulus, rate_hz: int, seconds: float) -> Samples:
    """In µV. A triggered wave plays once, then rests at its first sample."""
    count = round(min(seconds * rate_hz, MOST_SAMPLES + 1))
    if not 2 <= count <= MOST_SAMPLES:
        raise InputError(
            f"{seconds:g} s at {rate_hz} Hz is not between 2 and {MOST_SAMPLES} samples."
        )
    if rate_hz <= (least_hz := 2 * _highest_hz(stimulus)):
        raise InputError(
            f"A rate of {rate_hz} Hz cannot carry this signal. It needs more than "
            f"{figure(least_hz, 'Hz', 3)}; {usual_rate_hz(stimulus)} Hz would do well."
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


def record_samples(count: int, rate_hz: int) -> int | None:
    """The longest EDF record that divides the signal and whose duration the header can state."""
    for size in range(min(count, rate_hz, 30_720), max(rate_hz // 100, 1) - 1, -1):
        if count % size == 0 and 10**5 % Fraction(size, rate_hz).denominator == 0:
            return size
    return None


def as_edf(values: Samples, rate_hz: int, label: str, unit: str) -> bytes:
    import edfio

    size = record_samples(len(values), rate_hz)
    if size is None:
        raise InputError(
            f"EDF cannot hold exactly {len(values)} samples at {rate_hz} Hz. Give a round --rate "
            "and a whole number of --seconds, or write CSV."
        )
    # Headroom, or a square wave would sit on the rails and look clipped.
    limit = float(f"{1.25 * np.abs(values).max() or 1:.2g}")
    if not 1e-4 <= limit < 1e7:
        raise InputError(f"EDF cannot state a range of {limit:g} {unit}. Write CSV instead.")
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


def as_csv(values: Samples, rate_hz: int, label: str, unit: str) -> bytes:
    file = io.BytesIO()
    table = np.column_stack((np.arange(len(values)) / rate_hz, values))
    header = f"time (s),{label} ({unit})"
    np.savetxt(file, table, ("%.8f", "%.8g"), ",", header=header, comments="", encoding="utf-8")
    return file.getvalue()


def write(path: Path, values: Samples, rate_hz: int, label: str, unit: str, *, force: bool) -> None:
    """The suffix chooses the format. Only `force` replaces a file."""
    encode = {".edf": as_edf, ".csv": as_csv}.get(path.suffix.lower())
    if encode is None:
        raise InputError(f"{path}: the name must end in .edf or .csv.")
    data = encode(values, rate_hz, label, unit)
    claimed = False
    try:
        if not force:
            path.touch(exist_ok=False)
            claimed = True
        write_whole(path, data)
    except FileExistsError:
        raise InputError(f"{path} exists. Choose another name, or give --force.") from None
    except OSError as error:
        if claimed:
            path.unlink(missing_ok=True)
        raise InputError(f"{path}: it cannot be written: {error.strerror or error}.") from None
