"""Rules on signs of the mains in a run: pick-up, and a notch filter left on."""

from collections.abc import Iterable, Iterator, Sequence
from statistics import median

import numpy as np

from eegbench.evaluation.findings import Finding, Inquiry
from eegbench.evaluation.rules.rack import of_the_rack
from eegbench.evaluation.rules.response import Response, largest_waves, of_wave
from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.step import Read, Stimulus
from eegbench.readouts.evidence import Evidence
from eegbench.readouts.reading import Reading, Trace
from eegbench.readouts.samples.formats.model import Samples

PIECE_S = 2.0  # of each spectrum, which resolves 0.5 Hz
MOST_PIECES = 15
MOST_CHANNELS = 16
NEAR = 0.25  # of the mains frequency: where a notch lowers the response
DIP = 0.2  # in power, at the mains against both sides of it


def mains_pickup(inquiry: Inquiry) -> Iterator[Finding]:
    """With no signal applied, most channels hold more power at the mains than elsewhere."""
    evidence = inquiry.evidence
    if humming := [each for each in _quiet_steps(inquiry) if _hum_dominates(evidence, each)]:
        text = Text(
            "With no signal applied, every channel shows mostly mains pick-up. That looks like "
            "open or unshielded leads, not the EUT's own noise."
        )
        yield of_the_rack(text, humming, "withholds a fail")


def notch_left_on(inquiry: Inquiry) -> Iterator[Finding]:
    """The noise, a wave's harmonics or the frequency response has a hole at the mains."""
    evidence, mains_hz = inquiry.evidence, inquiry.evidence.eut.mains_frequency
    steps = {step for each in inquiry.checks for step in each.steps}
    near = {each for each in steps if _near_mains(each, mains_hz)}
    # A notch rings after an edge, and bends any wave whose harmonics reach it.
    shaped = {s for s in steps - near if (wave := s.step.stimulus) and wave.shape != "sine"}
    if (near or shaped) and _notch_is_on(evidence, _quiet_steps(inquiry), inquiry.reads, mains_hz):
        text = Text("The mains notch seems to be on. Switch it off and repeat these steps.")
        if near:
            yield of_the_rack(text, near)
        if shaped:
            yield of_the_rack(text, shaped, "withholds a fail")


def _quiet_steps(inquiry: Inquiry) -> set[NumberedStep]:
    steps = (step for each in inquiry.checks for step in each.steps)
    return {s for s in steps if not s.step.stimulus and s.step.settings.mode == "electrodes"}


def _near_mains(numbered: NumberedStep, mains_hz: float) -> bool:
    stimulus = numbered.step.stimulus
    if stimulus is None or numbered.step.settings.averaging:
        return False
    top_hz = stimulus.frequency_hz * (20 if stimulus.waveform else 1)
    return stimulus.shape != "square" and abs(top_hz / mains_hz - 1) <= NEAR


def _hum_dominates(evidence: Evidence, numbered: NumberedStep) -> bool:
    spectra, mains_hz = _spectra(evidence, numbered), evidence.eut.mains_frequency
    shares = [
        power[np.abs(hertz - mains_hz) < 1.5].sum() / power[hertz > 0.9].sum()
        for hertz, power in spectra
    ]
    return len(shares) > 1 and sum(share > 0.5 for share in shares) >= 0.75 * len(shares)


def _notch_is_on(
    evidence: Evidence, quiet: Iterable[NumberedStep], reads: Sequence[Read], mains_hz: float
) -> bool:
    for numbered in quiet:
        spectra = _spectra(evidence, numbered)
        if len(spectra) > 1 and median(_dip(*each, mains_hz) for each in spectra) < DIP:
            return True
    steps = {r.step for r in reads if _reaches_mains(r.step.stimulus, mains_hz)}
    waves = largest_waves(sorted(map(evidence.programme.numbered, steps), key=lambda s: s.key))
    if any(_lacks_harmonic(of_wave(evidence, each), mains_hz) for each in waves):
        return True
    gains: dict[float, float] = {}
    for read in reads:
        stimulus = read.step.stimulus
        widest = read.step.settings.low_pass_hz == max(evidence.eut.low_pass)
        # So short a time constant lowers the response at the mains itself.
        cut = (read.step.settings.time_constant_s or 1) < 0.03
        sine = read.measurand.size_of == "stimulus" and stimulus and stimulus.shape == "sine"
        if sine and stimulus and widest and not cut:
            readings = [r for r in evidence.readings(read).values() if isinstance(r, Reading)]
            if readings:
                size = median(each.value or 0.0 for each in readings)
                gains[stimulus.frequency_hz] = size / stimulus.amplitude_uv
    near = [gain for hertz, gain in gains.items() if abs(hertz / mains_hz - 1) <= NEAR]
    below = [gain for hertz, gain in gains.items() if 10 <= hertz < (1 - NEAR) * mains_hz]
    above = [gain for hertz, gain in gains.items() if hertz > (1 + NEAR) * mains_hz]
    return bool(near and below and above) and min(near) < 0.9 * min(max(below), max(above))


def _reaches_mains(stimulus: Stimulus | None, mains_hz: float) -> bool:
    """Whether its harmonics are strong about the mains."""
    if stimulus is None:
        return False
    square = stimulus.shape == "square" and 3 < mains_hz / stimulus.frequency_hz < 20
    return square or bool(stimulus.waveform)


def _lacks_harmonic(response: Response, mains_hz: float) -> bool:
    gains = [(hertz / mains_hz - 1, gain) for hertz, gain in response.gains]
    below = max((gain for off, gain in gains if -0.6 < off < -0.15), default=0.0)
    above = max((gain for off, gain in gains if off > 0.15), default=0.0)
    # Hum may cancel much of a line at the mains itself. A moving average has nulls, and weak lobes.
    return above > 0.4 * below and any(
        gain < (0.15 if abs(off) < 0.015 else 0.7) * min(below, above)
        for off, gain in gains
        if abs(off) <= 0.15
    )


def _dip(hertz: Samples, power: Samples, mains_hz: float) -> float:
    off = hertz - mains_hz
    sides = [power[(sign * off > 5) & (sign * off < 10)] for sign in (-1, 1)]
    at = power[np.abs(off) < 0.3]
    if not all(len(part) for part in (*sides, at)):
        return 1.0
    return float(at.mean() / min(side.mean() for side in sides))


def _spectra(evidence: Evidence, numbered: NumberedStep) -> list[tuple[Samples, Samples]]:
    channels = evidence.eut.channels[:MOST_CHANNELS]
    traces = (evidence.samples.trace(numbered, channel) for channel in channels)
    spectra = (_spectrum(t) for t in traces if t and len(t.samples_uv) >= PIECE_S * t.rate_hz)
    return [(hertz, power) for hertz, power in spectra if power.min() > 0]


def _spectrum(trace: Trace) -> tuple[Samples, Samples]:
    """Power against true frequency."""
    size = int(PIECE_S * trace.rate_hz)
    count = min(len(trace.samples_uv) // size, MOST_PIECES)
    pieces = trace.samples_uv[: count * size].reshape(count, size)
    pieces = (pieces - pieces.mean(axis=1, keepdims=True)) * np.hanning(size)
    hertz = np.fft.rfftfreq(size, 1 / trace.rate_hz) * trace.time_scale
    return hertz, (np.abs(np.fft.rfft(pieces)) ** 2).mean(axis=0)
