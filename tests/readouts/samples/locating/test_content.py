"""Sessions with a hand-operated generator, played through filters that the operator switches."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from eegbench.procedure.step import Stimulus, Waveform, sine, square, triangle
from eegbench.readouts.samples.formats.segments import MemoryRecording
from eegbench.readouts.samples.locating.content import SoughtStep, find_by_content
from tests.readouts.samples.measuring.signals import EEG7

PHASE = np.arange(1024) / 1024
WAVE = Waveform("EEG7", tuple(2 * sum(s * np.sin(2 * np.pi * k * PHASE) for k, s in EEG7.items())))
TABLE_4, TABLE_5, TABLE_6 = (
    Stimulus("arbitrary", size, hertz, WAVE) for size, hertz in ((150, 0.5), (300, 1), (50, 3))
)
CALIBRATOR = square(100, 5)


class Session:
    """Four sockets of a PKU-EEG. Each step's `truth` is where it may rightly be measured."""

    def __init__(self, seed=0, *, rate=256, clock=1.0, gain=1.0, noise=0.3, pauses=(1, 25)):
        self.rng = np.random.default_rng(seed)
        self.rate, self.clock, self.gain, self.noise, self.pauses = rate, clock, gain, noise, pauses
        self.playing, self.own, self.low_pass = None, None, 70
        self.parts, self.count, self.wanted, self.truth = [], 0, [], {}
        self.phases = self.rng.random(2)

    @property
    def now(self):
        return self.count / self.rate

    def wait(self, seconds=None):
        seconds = self.rng.uniform(*self.pauses) if seconds is None else seconds
        count = round(seconds * self.rate * self.clock)
        time = (self.count + np.arange(count)) / self.rate / self.clock
        stimulus, signs = (self.own, [1] * 4) if self.own else (self.playing, [1, -1, 1, -1])
        wave = np.zeros(count)
        if stimulus:
            phase = (time * stimulus.frequency_hz + self.phases[int(bool(self.own))]) % 1
            wave = (stimulus.amplitude_uv / 2) * {
                "sine": np.sin(2 * np.pi * phase),
                "square": np.clip(np.sin(2 * np.pi * phase) * 12 / stimulus.frequency_hz, -1, 1),
                "triangle": np.abs(4 * phase - 2) - 1,
                "arbitrary": np.interp(phase, PHASE, WAVE.samples, period=1),
            }[stimulus.shape]
        self.parts.append((np.outer(signs, wave), self.low_pass))
        self.count += count
        return self

    def play(self, stimulus, seconds=None):
        self.playing = stimulus
        return self.wait(seconds)

    def step(self, stimulus, seconds, *, low_pass=None, own=None, through=(), settle=2.0):
        """The operator sets the EUT, then the generator, perhaps `through` other settings."""
        self.wait()
        before, start = (self.low_pass, self.own), self.now
        self.low_pass, self.own = low_pass or self.low_pass, own
        self.wait()
        if self.wanted:
            untouched = before == (self.low_pass, self.own)
            self.truth[len(self.wanted)][1] = self.now if untouched else start
        for other in through:
            self.play(other, 16)
        if stimulus != self.playing and not own:
            start = self.now
        self.play(stimulus).wait(settle + seconds + 0.12)
        self.wanted.append(SoughtStep(len(self.wanted) + 1, stimulus, settle, seconds, bool(own)))
        self.truth[len(self.wanted)] = [start + 0.6 * settle * self.clock, np.inf]
        return self

    def samples(self):
        rate, state, parts = self.rate * self.clock, np.zeros((4, 2)), []
        for part, low_pass in self.parts:
            if part.size:
                noisy = self.gain * part + self.rng.normal(0, 1.3 * self.noise, part.shape)
                b, a = signal.butter(2, min(low_pass, 0.45 * rate), fs=rate)
                filtered, state = signal.lfilter(b, a, noisy, zi=state)
                parts.append(filtered)
        samples = signal.lfilter(*signal.butter(1, 0.5, "high", fs=rate), np.hstack(parts))
        return samples + 200 + 2 * np.sin(2 * np.pi * 50 * np.arange(self.count) / rate)

    def found(self, samples=None, *, start=0.0, wanted=None, **options):
        """The numbers that were placed, having checked that each is in its right place."""
        samples = self.samples() if samples is None else samples
        first = round(start * self.rate)
        named = {f"E{i}": row[first:] for i, row in enumerate(samples)}
        recording = MemoryRecording.of(named, self.rate, **options)
        places = find_by_content(recording, range(len(samples)), wanted or self.wanted)
        for number, (start_s, stop_s) in places.items():
            earliest, latest = self.truth[number]
            assert earliest <= start_s + start < stop_s + start <= latest, number
            recording.samples(0, start_s, stop_s)
            true_s = (stop_s - start_s) / self.clock
            assert true_s == pytest.approx(self.wanted[number - 1].record_s, rel=0.01)
        return sorted(places)


def analyser(session):
    """The sampled steps of R 50.2.087."""
    return (
        session.step(None, 60, low_pass=30)
        .step(square(100, 5), 2)
        .step(TABLE_4, 10, low_pass=35)
        .step(TABLE_5, 10)
        .step(TABLE_6, 10, low_pass=70)
        .step(None, 10, own=CALIBRATOR, low_pass=30)
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"clock": 1.1, "gain": 0.5, "rate": 200},
        {"clock": 0.9, "gain": 2.0, "rate": 512},
        {"rate": 128},
        {"noise": 2.0},
        {"pauses": (0.3, 0.4)},
        {"pauses": (20, 50)},
    ],
    ids=str,
)
def test_every_step_of_an_analyser_is_found(options):
    assert analyser(Session(**options)).found() == [1, 2, 3, 4, 5, 6]


def test_dead_noisy_and_clipped_channels_do_not_hide_steps():
    session = analyser(Session(1))
    samples = session.samples()
    bad = [0 * samples[0], session.rng.normal(0, 80, session.count), samples[0].clip(195, 205)]
    assert session.found(np.vstack([*bad, samples])) == [1, 2, 3, 4, 5, 6]


def test_noise_is_taken_from_when_the_generator_went_off():
    session = Session(2, pauses=(70, 80)).step(TABLE_5, 10).step(None, 60, low_pass=15)
    assert session.step(TABLE_6, 10, low_pass=70).found() == [1, 2, 3]


@pytest.mark.parametrize("seed", range(4))
def test_an_operator_who_takes_no_time(seed):
    session = Session(seed, pauses=(0, 0)).wait(seed / 4).step(sine(100, 5), 2).step(None, 60)
    assert session.step(TABLE_4, 10).step(TABLE_5, 10).found() == [1, 2, 3, 4]


def test_noise_that_was_long_enough_behind_two_filters_is_left_out():
    session = Session(2, pauses=(70, 80)).step(None, 60, low_pass=15)
    assert session.step(TABLE_6, 10, low_pass=70).found() == [2]


def test_a_pop_stays_in_the_noise_step():
    session = Session(3, pauses=(1, 2)).step(TABLE_5, 10).step(None, 60).step(TABLE_4, 10)
    samples = session.samples()
    samples[:, round((session.truth[2][0] + 30) * session.rate)] += 40
    assert session.found(samples) == [1, 2, 3]


@pytest.mark.parametrize("first", [True, False])
def test_noise_keeps_clear_of_the_switch_that_follows_it(first):
    session = Session(3, pauses=(0.1, 0.2))
    (session if first else session.step(TABLE_5, 10)).step(None, 60)
    switched = session.count
    samples = session.wait(20).step(TABLE_4, 10).samples()
    samples[:, switched:] += 12 * np.exp(-np.arange(session.count - switched) / 80)
    session.truth[len(session.wanted) - 1][1] = switched / session.rate
    assert len(session.found(samples)) == len(session.wanted)


def test_the_calibrator_is_told_from_its_like_on_the_generator():
    session = Session(4).step(None, 10, own=CALIBRATOR).step(square(100, 5), 2)
    assert session.step(TABLE_4, 10).found() == [1, 2, 3]


def test_the_generator_never_stands_in_for_a_dead_calibrator():
    session = Session(4, pauses=(15, 20)).step(TABLE_4, 10).step(square(100, 5), 2)
    assert session.step(None, 10, own=square(1e-6, 5)).found() == [1, 2]


def test_a_step_without_stimulus_needs_no_word_on_its_kind_where_one_fits():
    session = Session(5, pauses=(1, 2)).step(TABLE_4, 10).step(None, 60).step(TABLE_5, 10)
    session.step(None, 10, own=sine(50, 1.5))
    unsaid = [replace(step, calibrator=None) for step in session.wanted]
    assert session.found(wanted=unsaid) == [1, 2, 3, 4]


def test_settings_that_the_operator_passes_through_are_not_taken():
    detours = [replace(TABLE_5, amplitude_uv=150), replace(TABLE_4, amplitude_uv=500), sine(100, 1)]
    session = Session(6, gain=1.3).step(TABLE_4, 10).step(TABLE_5, 10, through=detours[:1])
    assert session.step(TABLE_6, 10, through=detours[1:]).found() == [1, 2, 3]


def sweep(session):
    for size in (25, 50, 100, 200):
        session.step(square(size, 5), 2)
    for hertz in (1, 5, 10, 11, 30, 40):
        session.step(sine(100, hertz), max(1.5, 3 / hertz))
    return session.step(triangle(50, 2), 2.2)


@pytest.mark.parametrize(("clock", "gain"), [(1, 1), (1.1, 2), (0.9, 0.7)])
def test_sizes_and_frequencies_in_a_row(clock, gain):
    assert sweep(Session(7, clock=clock, gain=gain)).found() == list(range(1, 12))


def test_a_sine_beside_the_mains_frequency():
    assert Session(7).step(sine(100, 30), 2).step(sine(100, 60), 2).found() == [1, 2]


def test_a_late_start_loses_only_the_steps_before_it():
    session = sweep(Session(8, gain=2))
    assert session.found(start=session.truth[2][0] - 2) == list(range(2, 12))


def test_of_steps_with_one_stimulus_only_the_first_is_certain():
    session = Session(9).step(TABLE_4, 10).step(sine(100, 5), 2).step(sine(100, 5), 2)
    session.step(TABLE_5, 10)
    assert session.found() == [1, 2, 4]
    assert session.found(start=session.truth[2][1]) == [4]


def test_a_filter_that_is_opened_while_the_signal_plays_on_is_not_taken():
    session = Session(10, pauses=(8, 9)).step(sine(100, 5), 2).step(sine(100, 10), 2)
    session.step(sine(100, 30), 2, low_pass=15).step(sine(100, 6), 2, low_pass=70)
    assert session.found() == [1, 2, 4]


def test_a_signal_that_was_played_twice_is_left_out():
    session = Session(11).step(TABLE_4, 10).step(TABLE_5, 10, through=[TABLE_5, None])
    assert session.step(TABLE_6, 10).found() == [1, 3]


@pytest.mark.parametrize("wrong", [sine(100, 2), square(100, 3), square(100, 2 / 3), TABLE_4])
def test_the_wrong_rom_or_button_is_not_taken(wrong):
    session = Session(12).step(TABLE_6, 10).step(wrong, 10).step(TABLE_5, 10)
    session.wanted[1] = replace(session.wanted[1], stimulus=square(100, 2))
    assert session.found() == [1, 3]


def test_a_gap_in_a_step_loses_that_step():
    session = Session(13, pauses=(0.5, 1)).step(TABLE_4, 10).step(TABLE_5, 10).step(TABLE_6, 10)
    at = round((session.truth[2][0] + 6) * session.rate)
    assert session.found(gaps=[(at, at / session.rate + 0.01)]) == [1, 3]


@pytest.mark.parametrize("seconds", [0.02, 1.5, 100])
@pytest.mark.parametrize("level", [0.0, np.nan, 50.0])
def test_nothing_is_found_in_a_flat_or_busy_recording(seconds, level):
    session = analyser(Session(14))
    assert session.found(level * session.rng.normal(size=(4, round(seconds * 256)))) == []


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(60))
def test_random_sessions(seed):
    rng = np.random.default_rng(seed)
    options = {"clock": rng.uniform(0.9, 1.1), "gain": rng.uniform(0.5, 2)}
    session = Session(seed, rate=int(rng.choice([200, 256, 500])), **options)
    (analyser if seed % 2 else sweep)(session)
    assert len(session.found()) == len(session.wanted)
