"""8.4.2: evoked potentials, in the programmes of Appendix Б."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from eegbench_sequences import (
    AppliedAmplitude,
    AppliedFrequency,
    Averaging,
    Check,
    FilterDesign,
    InputError,
    Quantity,
    Read,
    Remark,
    Settings,
    Setup,
    Step,
    Text,
    as_read,
    at_least,
    figure,
    measurands,
    routes,
    within,
)
from eegbench_sequences.r50_2_087 import clinic
from eegbench_sequences.r50_2_087.appendix import POTENTIALS, Potential
from eegbench_sequences.r50_2_087.eeg7 import at_nominal_frequency, at_nominal_level
from eegbench_sequences.r50_2_087.evoked_waves import components_of, evoked_stimulus
from eegbench_sequences.r50_2_087.makers_limits import maker_or

SHAPE = Quantity(
    "evoked_shape", Text("Shape of the average"), "yes/no", as_read, "1 if as the figure"
)
AMPLITUDE = Quantity("evoked_amplitude", Text("Amplitude"), "µV", at_nominal_level, "U")
LATENCY = Quantity("evoked_latency", Text("Latency"), "ms", at_nominal_frequency, "T")

TIME_CONSTANT_S = round(1 / (2 * math.pi * 0.5), 3)  # every programme's band is 0.5 to 10 000 Hz
LOW_PASS_HZ = 10_000
PKU_CHANNELS = 4  # the most that the PKU-EMG feeds at a time


@dataclass(frozen=True)
class _Average:
    """One potential at one level."""

    potential: Potential
    level_v: float
    step: Step
    channels: tuple[str, ...]

    def read(self, measurand: measurands.Measurand) -> Read:
        return self.step.read(measurand, self.channels)

    def label(self, *part: str) -> str:
        return ", ".join((self.potential.table, figure(self.level_v, "V"), *part))

    def ideal(self, low_pass_order: int) -> tuple[list[float], list[float]]:
        """The latencies and amplitudes behind a perfect amplifier, with regular stimuli."""
        stimulus, period_s = self.step.stimulus, 1 / self.potential.rate_hz
        assert stimulus and stimulus.waveform
        sweep = np.array(stimulus.waveform.samples) * stimulus.amplitude_uv / 2
        rest = round(len(sweep) * (period_s * stimulus.frequency_hz - 1))
        period = np.pad(sweep, (0, rest), constant_values=sweep[0])
        curve = FilterDesign(low_pass_order).filtered(period, period_s, self.step.settings)
        return components_of(self.potential, curve, period_s)


def _potentials(setup: Setup) -> Iterator[Potential]:
    for potential in POTENTIALS:
        if potential.programme in setup.eut.evoked and clinic.uses(setup, potential.programme):
            yield potential


def _averages(setup: Setup, at_once: int | None) -> Iterator[_Average]:
    """In groups of `at_once` channels, each with every programme. With None, all are one group."""
    channels = setup.eut.evoked_channels or setup.eut.channels
    size = at_once or len(channels)
    groups = [channels[first : first + size] for first in range(0, len(channels), size)]
    for (number, group), potential in product(enumerate(groups, start=1), _potentials(setup)):
        programme, sweeps = potential.programme, potential.sweeps
        averaging = Averaging(
            programme, potential.rate_hz, potential.epoch_s, sweeps, potential.components
        )
        settings = Settings(TIME_CONSTANT_S, LOW_PASS_HZ, mode="evoked", averaging=averaging)
        instructions = (
            potential.stimulator,
            Text("Band: 0.5 to 10 000 Hz. Input range: 1.5 mV. Stimulus period: varied at random."),
        )
        connect = Text("Connect these channels to the PKU-EMG: {names}.", names=", ".join(group))
        for level_v in potential.amplitudes_uv:
            step = Step(
                evoked_stimulus(potential, level_v, setup.waveforms.get(programme)),
                settings,
                1.02 * sweeps / potential.rate_hz,  # random periods may add up to a little more
                route=(routes.PKU_EMG,),
                repeat=number,
                instructions=(connect, *instructions),
            )
            yield _Average(potential, level_v, step, group)


def validate(setup: Setup) -> None:
    known = [potential.programme for potential in POTENTIALS]
    for name in {**setup.eut.waveforms, **setup.waveforms}:
        if name not in known:
            raise InputError(
                Text(
                    'The EUT file gives a wave "{key}" (`waveforms.{key}`), which a lab cannot '
                    "supply. Choose among these: {names}.",
                    key=name,
                    names=", ".join(known),
                )
            )
    if setup.eut.evoked and setup.eut.on_paper:
        raise InputError(
            Text(
                "Evoked potentials (`evoked`) are listed for this EUT, but a pen recorder cannot "
                "record them. Remove them from the EUT's details."
            )
        )


def scope(setup: Setup) -> Iterator[Text]:
    if setup.eut.evoked_channels and any(_potentials(setup)):
        names = ", ".join(setup.eut.evoked_channels)
        if clinic.uses(setup, "eeg"):
            yield Text("8.4.2 covers the channels that can average: {names}.", names=names)
        else:
            yield Text("Only these channels may be used: {names}.", names=names)


def _remarks(setup: Setup) -> Iterator[Remark]:
    yield from map(Remark, scope(setup))
    if any(each.programme == "vep_flash" for each in _potentials(setup)):
        text = Text(
            "Table Б.3's small amplitudes are 1/25 of those at 10 V, so they are applied at 0.4 V, "
            "not 0.2 V. Its 500 ms epoch takes the GF-05's 2 Hz, not 0.4 Hz."
        )
        yield Remark(text, "deviation")
    own = [each.table for each in _potentials(setup) if each.programme in setup.waveforms]
    ours = [each.table for each in _potentials(setup) if each.table not in own]
    if ours:
        text = Text(
            "8.4.2: unless a GF-05 applies the waves of its own ROMs, these waves are "
            "reconstructed from the latencies and amplitudes in their tables: {tables}.",
            tables=", ".join(ours),
        )
        yield Remark(text)
    if own:
        text = Text(
            "8.4.2: unless a GF-05 applies the waves of its own ROMs, these waves are the "
            "laboratory's own samples, scaled to their tables: {tables}.",
            tables=", ".join(own),
        )
        yield Remark(text)


# 8.4.2.1


def shape(setup: Setup, at_once: int | None = PKU_CHANNELS) -> Iterator[Check | Remark]:
    yield from _remarks(setup)
    for average in _averages(setup, at_once):
        seen = average.read(measurands.EVOKED_SHAPE)
        yield Check(SHAPE, average.label(), at_least(1), (seen,))


# 8.4.2.2


def amplitudes(setup: Setup, at_once: int | None = PKU_CHANNELS) -> Iterator[Check | Remark]:
    yield from _remarks(setup)
    for average in _averages(setup, at_once):
        step, potential = average.step, average.potential
        assert step.stimulus
        printed = potential.amplitudes_uv[average.level_v]
        _, perfect = average.ideal(setup.eut.low_pass_order)
        for pair, (uv, tolerance), ideal_uv in zip(potential.pairs, printed, perfect, strict=True):
            size = average.read(measurands.evoked_amplitude(*pair))
            yield Check(
                AMPLITUDE,
                average.label("-".join(pair)),
                maker_or(within(tolerance, of=uv), setup.eut, "evoked_amplitude", uv),
                (size, AppliedAmplitude(step), step.stimulus.amplitude_uv),
                ideal=ideal_uv,
                nominal=uv,
                by_worst=True,
            )


# 8.4.2.3


def latencies(setup: Setup, at_once: int | None = PKU_CHANNELS) -> Iterator[Check | Remark]:
    yield from _remarks(setup)
    for average in _averages(setup, at_once):
        step, printed = average.step, average.potential.latencies_ms
        assert step.stimulus
        perfect, _ = average.ideal(setup.eut.low_pass_order)
        for (name, (ms, tolerance)), ideal_ms in zip(printed.items(), perfect, strict=True):
            latency = average.read(measurands.evoked_latency(name))
            yield Check(
                LATENCY,
                average.label(name),
                maker_or(within(tolerance, of=ms), setup.eut, "evoked_latency", ms),
                (latency, AppliedFrequency(step), step.stimulus.frequency_hz),
                ideal=ideal_ms,
                nominal=ms,
                by_worst=True,
            )
