"""Digital EEGs that share no code with the simulator. They replay a run from its journal."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import edfio
import numpy as np
from scipy import signal

from eegbench.record.folder import RunFolder

FAST = 8  # points of the analogue signal for each sample
LEAD_S = 2.0


@dataclass(frozen=True)
class Event:
    start_s: float
    wave: object  # µV, of the time since its start
    dc_uv: float
    settings: object
    common: bool = False


def wave_of(stimulus):
    if stimulus is None:
        return np.zeros_like
    peak, hertz = stimulus.amplitude_uv / 2, stimulus.frequency_hz
    if stimulus.waveform:
        table = stimulus.waveform.samples
        turns = np.arange(len(table)) / len(table)
        return lambda t: peak * np.interp(hertz * t, turns, table, period=1)
    shape = {"sine": np.sin, "square": signal.square}[stimulus.shape]
    return lambda t: peak * shape(2 * np.pi * hertz * t + 1)


def tune_of(mark, start_s):
    def tune(t):
        tones = np.searchsorted(mark.edges_s[1:-1], t + start_s)
        turns = np.cumsum(np.array(mark.tones_hz)[tones]) * (t[1] - t[0])
        return mark.input_uv / 2 * np.sin(2 * np.pi * turns)

    return tune


def events_of(run):
    """Of the last rack session, and when it ended."""
    folder = RunFolder(run)
    history, steps = folder.history, {each.key: each.step for each in folder.programme.steps}
    epoch = len(history.connections) - 1
    played = [a.recorded for a in history.attempts.values() if a.epoch == epoch]
    marks = [mark for its, mark in history.marks if its == epoch]
    by_take = {each.take: steps[each.key].settings for each in played}
    timed = [(r.applied_s, r) for r in played] + [(m.edges_s[0], m) for m in marks]
    events, end_s, dc_uv, settings = [], marks[0].edges_s[0] - 1, 0.0, None
    for start_s, each in sorted(timed, key=lambda pair: pair[0]):
        if each in marks:
            start_s, settings = end_s, by_take.get(each.take, settings)
            if dc_uv and each.polarized is False:
                start_s, dc_uv = end_s + 1.0, 0.0
            events.append(Event(start_s, tune_of(each, start_s), dc_uv, settings))
            end_s = each.edges_s[-1]
        else:
            step = steps[each.key]
            dc_uv, settings = step.polarization_mv * 1e3, step.settings
            common = "common_mode" in step.route
            events.append(Event(start_s, wave_of(step.stimulus), dc_uv, settings, common))
            end_s = each.stop_s + 0.12
    return [*events, Event(end_s, np.zeros_like, 0.0, settings)], end_s


def butterworth(order):
    return lambda x, hertz, rate: signal.sosfilt(
        signal.butter(order, hertz, fs=rate, output="sos"), x
    )


def zero_phase(x, hertz, rate):
    return signal.sosfiltfilt(signal.butter(2, 1.2 * hertz, fs=rate, output="sos"), x)


def fir(seconds):
    """With its delay taken out, so that it rings ahead of an edge."""

    def filtered(x, hertz, rate):
        taps = signal.firwin(round(seconds * rate) | 1, 1.1 * hertz, fs=rate)
        return signal.fftconvolve(x, taps[None], "same", axes=1)

    return filtered


def high_pass(x, seconds, rate):
    kept = math.exp(-1 / (seconds * rate))
    return x if math.isinf(seconds) else signal.lfilter([kept, -kept], [1, -kept], x)


def zero_phase_high_pass(order):
    def filtered(x, seconds, rate):
        sections = signal.butter(order, 1 / (math.tau * seconds), "high", fs=rate, output="sos")
        return signal.sosfiltfilt(sections, x)

    return filtered


@dataclass
class Machine:
    rate: int = 250
    coupling_s: float = math.inf  # before the converter
    range_uv: float = 400e3  # of the converter
    blocking_s: float = 0.0
    blocked_uv: float = 0.0  # what it shows meanwhile
    noise_uv: float = 0.25  # rms, ahead of the filters
    late_noise_uv: float = 0.0  # and behind them
    low_pass: object = field(default_factory=lambda: butterworth(2))
    high_pass: object = high_pass
    muted_s: float = 0.0  # it hides a jump: it shows no signal for so long, and then starts afresh
    actual: object = None  # (time constant, low-pass) that were asked for -> those in the export
    file_range_uv: float = 3200.0  # in 24 bits from 50 mV up
    step_uv: float = 0.0  # coarser than the header's
    rewire: object = None  # {label: samples} -> the same

    def export(self, run, path):
        events, end_s = events_of(run)
        channels = RunFolder(run).programme.setup.eut.channels
        first_s = events[0].start_s - LEAD_S
        times = first_s + np.arange(math.ceil(end_s - first_s + 1) * self.rate * FAST) / (
            self.rate * FAST
        )
        now = (np.searchsorted([each.start_s for each in events], times, "right") - 1).clip(0)
        rng = np.random.default_rng(len(events))
        rows = self._converted(events, times, now) * rng.uniform(0.99, 1.01, (len(channels), 1))
        if "pku_eeg" in RunFolder(run).programme.steps[0].step.route:
            rows[1::2] *= -1  # its even sockets are in anti-phase
        rows = (rows + rng.normal(0, self.noise_uv, rows.shape)).clip(-self.range_uv, self.range_uv)
        for jump_s in (b.start_s for a, b in pairwise(events) if a.dc_uv != b.dc_uv):
            since = times[::FAST] - jump_s
            rows[:, (since >= 0) & (since < self.blocking_s)] = self.blocked_uv
        rows = self._filtered(rows, events, now[::FAST])
        rows += rng.normal(0, self.late_noise_uv, rows.shape)
        signals = dict(zip(channels, rows, strict=True))
        return self._write(self.rewire(signals) if self.rewire else signals, path)

    def _converted(self, events, times, now):
        volts = np.zeros(times.size)
        for index, each in enumerate(events):
            if (during := np.flatnonzero(now == index)).size > 1:
                wave = each.wave(times[during] - each.start_s)
                volts[during] = each.dc_uv * (not self.muted_s) + wave * (
                    3e-6 if each.common else 1
                )
        for jump_s in (b.start_s for a, b in pairwise(events) if a.dc_uv != b.dc_uv):
            volts[(times >= jump_s) & (times < jump_s + self.muted_s)] = 0.0
        volts = high_pass(volts, self.coupling_s, self.rate * FAST)
        for _ in range(2):  # a sinc² decimator
            volts = signal.lfilter(np.ones(FAST // 2) / (FAST // 2), 1, volts)
        return volts[::FAST]

    def _filtered(self, rows, events, now):
        """The stored samples, shown through each step's filters."""
        asked = [
            (e.settings.time_constant_s or 1.0, e.settings.low_pass_hz or 70.0) for e in events
        ]
        used = [self.actual(*each) if self.actual else each for each in asked]
        shown = np.empty_like(rows)
        for seconds, hertz in set(used):
            whole = self.high_pass(rows, seconds, self.rate)
            whole = self.low_pass(whole, hertz, self.rate) if hertz < 0.4 * self.rate else whole
            during = np.array([each == (seconds, hertz) for each in used])[now]
            shown[:, during] = whole[:, during]
        return shown

    def _write(self, signals, path):
        wide, limit = self.file_range_uv > 50e3, self.file_range_uv
        kind, one = (edfio.Bdf, edfio.BdfSignal) if wide else (edfio.Edf, edfio.EdfSignal)
        if self.step_uv:
            signals = {k: np.round(v / self.step_uv) * self.step_uv for k, v in signals.items()}
        header = {"physical_dimension": "uV", "physical_range": (-limit, limit)}
        written = [
            one(v.clip(-limit, limit), self.rate, label=k, **header) for k, v in signals.items()
        ]
        path = path.with_suffix(".bdf" if wide else ".edf")
        kind(written).write(path)
        return path
