"""Pages of known waves, by the simulated scanner and by matplotlib."""

import numpy as np
import pytest
from scipy import signal

from eegbench.readouts.pictures.measuring.survey import PaperUnits, survey_picture
from eegbench.readouts.pictures.tracing.model import ScaleHints
from eegbench_simulators.pen.scanner import Scanner, Stroke

SPEED = 30.0
RATE = 6000


def times(length_mm):
    return np.arange(0, length_mm / SPEED, 1 / RATE)


def sine(t, mm, hz):
    return mm / 2 * np.sin(2 * np.pi * hz * t + 0.7)


def square(t, mm, hz, time_constant=None, damping=0.7):
    """Behind a first-order high-pass, settled, and a second-order low-pass at 70 Hz."""
    phase = (t * hz + 0.8) % 1
    wave = np.where(phase < 0.5, 1.0, -1.0) * mm / 2
    if time_constant:
        half = 0.5 / hz / time_constant
        wave *= 2 / (1 + np.exp(-half)) * np.exp(-(phase % 0.5) * 2 * half)
    omega = 2 * np.pi * 70
    b, a = signal.bilinear([omega**2], [1, 2 * damping * omega, omega**2], RATE)
    return signal.lfilter(b, a, wave, zi=signal.lfilter_zi(b, a) * wave[0])[0]


def ruler(mm):
    """OIML R 89, Table 2"""
    return pytest.approx(mm, abs=max(0.1, 0.01 * mm))


def overshoot_percent(damping):
    return 100 * np.exp(-np.pi * damping / np.sqrt(1 - damping**2))


def scanned(waves, t, *, pitch=25, width=0.3, **scanner):
    strokes = [Stroke(t * SPEED, w, 16 + pitch * i, width) for i, w in enumerate(waves)]
    return Scanner(**scanner).scan(strokes, (t[-1] * SPEED, 32 + pitch * (len(waves) - 1)))


def plotted(path, waves, t, *, pitch=25, points=0.8, colour="k", grid="0.8", dpi=300):
    """With a frame, labels and a title, as a program prints them."""
    from matplotlib.figure import Figure

    wide, high = t[-1] * SPEED, pitch * (len(waves) + 0.2)
    figure = Figure(figsize=((wide + 30) / 25.4, (high + 24) / 25.4))
    axes = figure.add_axes(
        (20 / (wide + 30), 12 / (high + 24), wide / (wide + 30), high / (high + 24))
    )
    rows = pitch * (np.arange(len(waves)) + 0.6)
    for row, wave in zip(rows, waves, strict=True):
        axes.plot(t[::3] * SPEED, row + wave[::3], color=colour, linewidth=points)
    axes.set(xlim=(0, wide), ylim=(high, 0), title="Verification, 10 µV/mm")
    axes.set_yticks(rows, [f"Fp{n}-Ref" for n in range(len(waves))])
    if grid:
        axes.grid(color=grid, linewidth=0.4)
    figure.savefig(path, dpi=dpi)
    return path


def measured(path, kind, *, dpi=300, grid=None, paper=None, **options):
    """At 1 µV/mm, so that sizes are millimetres."""
    setting, hints = (
        PaperUnits(1, options.pop("speed", SPEED)),
        ScaleHints(dpi, grid, paper_mm=paper),
    )
    return survey_picture(path, kind, setting, hints, **options)["channels"]
