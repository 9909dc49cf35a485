"""Rules for where an export's step or range, or our wait, stands in the way of a verdict.

The step is the header's, unless the sync markers' samples lie on a coarser grid.
"""

import math
from collections.abc import Iterator

from eegbench.evaluation.findings import Finding, Inquiry
from eegbench.inputs import routes
from eegbench.language.figures import figure, voltage
from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.step import Read, Step
from eegbench.readouts.reading import Reading
from eegbench.readouts.samples.overload import PATIENCE_S

FINE_UV = 1.05  # a step up to this resolves the noise that any of the standards allows
FEWEST_STEPS = 20  # in a signal, so that one step is 5 % of it
DETAIL = 0.2  # of an arbitrary wave's span: the parts that are measured on it
MAGNIFIED = 4.0  # the sync markers' gain under a wrong unit, which magnifies the step too
LONGEST_S = 600.0  # that an EUT file may state


def slow_recovery(inquiry: Inquiry) -> Iterator[Finding]:
    """The amplifier was still recovering from the polarization's jump when the step began."""
    evidence = inquiry.evidence
    overload, channels = evidence.samples.overload, evidence.eut.channels
    slow = {
        step: names
        for step in overload.steps
        if (names := frozenset(n for n in channels if overload.state(step, n) == "recovering"))
    }
    if not slow:
        return
    waited_s = max(overload.steps[step].waited_s for step in slow)
    text = Text(
        "The polarization voltage overloaded the amplifier, and it had not recovered after a wait "
        "of {wait}.",
        wait=figure(waited_s, "s", 2),
    )
    remedy = Text(
        "State the EUT's time to recover from an overload (`recovery_time`), or the fixed "
        "time constant of its amplifier (`hardware_time_constant`). If the maker states "
        'neither, try {seconds} s to recover (`recovery_time = "{seconds} s"`). Correct '
        "the run with it (`eegbench amend`), and resume the run (`eegbench resume`). Only "
        "these steps are recorded again.",
        seconds=f"{min(max(PATIENCE_S, 10 * math.ceil(waited_s / 5)), LONGEST_S):.0f}",
    )
    for step, names in slow.items():
        yield Finding(
            text, remedy, "withholds a fail", frozenset([step]), channels=names, again=True
        )


def narrow_range(inquiry: Inquiry) -> Iterator[Finding]:
    """The file's range cuts off a signal, or a polarization that no high-pass takes away."""
    evidence, reads = inquiry.evidence, inquiry.sampled
    beyond: dict[tuple[NumberedStep, float], set[str]] = {}
    for read in reads:
        numbered = evidence.programme.numbered(read.step)
        export = evidence.samples.places[numbered].export
        for name, reading in evidence.readings(read).items():
            if not isinstance(reading, Reading) or reading.flaw is None:
                continue
            limits = export.recording.channels[export.readable[name]].range_uv
            limit_uv = max(map(abs, limits)) if limits else math.inf
            stimulus = read.step.stimulus
            # Behind a high-pass a square's edges reach its whole height from zero.
            share = 1.0 if stimulus and stimulus.shape == "square" else 0.5
            large = stimulus and share * _size_uv(read.step) > 0.9 * limit_uv
            state = evidence.samples.overload.state(numbered, name)
            if (large and reading.flaw == "clipped") or state == "beyond_export":
                beyond.setdefault((numbered, limit_uv), set()).add(name)
    for (numbered, limit_uv), names in beyond.items():
        text = Text(
            "The export holds only ±{range}, and cuts the trace off.", range=voltage(limit_uv)
        )
        remedy = Text(
            "Export again with a wider range. If that is the amplifier's own range, "
            "confirm that you have checked the rack and the export (`eegbench analyze "
            "--rack-checked`)."
        )
        steps = frozenset([numbered])
        yield Finding(text, remedy, "withholds a fail", steps, channels=frozenset(names))


def coarse_step(inquiry: Inquiry) -> Iterator[Finding]:
    """The steps between the export's sample values are too coarse for the signal or the noise."""
    evidence, reads = inquiry.evidence, inquiry.sampled
    gains = (each.timeline.gain for each in evidence.samples.exports if each.timeline)
    if max(gains, default=1.0) > MAGNIFIED and not evidence.history.rack_confirmed:
        return
    coarse: dict[float, dict[Read, set[str]]] = {}
    for read in reads:
        export = evidence.samples.places[evidence.programme.numbered(read.step)].export
        detail = DETAIL if read.step.stimulus and read.step.stimulus.waveform else 1.0
        least_uv = max(FINE_UV, detail * _size_uv(read.step) / FEWEST_STEPS)
        for name, step_uv in export.steps_uv.items():
            if step_uv > least_uv:
                coarse.setdefault(float(f"{step_uv:.2g}"), {}).setdefault(read, set()).add(name)
    remedy = Text(
        "Export again with a finer resolution: a narrower range, 24 bits or text. Or state that "
        'the readings come from the operator (`readout = "operator"`), correct the run with that '
        "(`eegbench amend`), and fill in the worksheet."
    )
    for step_uv, affected in coarse.items():
        text = Text(
            "The export's resolution is {step}, which is too coarse.", step=voltage(step_uv)
        )
        names = frozenset[str]().union(*affected.values())
        yield Finding(
            text,
            remedy,
            "withholds",
            frozenset(evidence.programme.numbered(read.step) for read in affected),
            channels=None if names.issuperset(evidence.eut.channels) else names,
            reads=frozenset(affected),
        )


def _size_uv(step: Step) -> float:
    """What the channels are to show. Of common mode, at a rejection of 80 dB."""
    if step.stimulus is None:
        return step.settings.calibrator_uv or abs((step.switch and step.switch.input_uv) or 0.0)
    return step.stimulus.amplitude_uv * (1e-4 if routes.COMMON_MODE in step.route else 1)
