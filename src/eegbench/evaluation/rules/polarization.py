"""Whether the polarization voltage arrived: by the voltmeter, or by the jump that it makes."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from eegbench.planning.programme import NumberedStep
from eegbench.procedure.step import Stimulus
from eegbench.readouts.evidence import Evidence
from eegbench.readouts.reading import Absent, Reading, Trace
from eegbench.readouts.samples.locating.places import Place, find_marked
from eegbench.readouts.samples.overload import FAINT, course
from eegbench.record.history import Attempt

WATCHED_S = 0.6  # on each side of the change
HELD_S = 0.2  # on one value: an amplifier at its rail, or blocked
BLOCKED_S = (0.15, 3.1)  # after it, watched for an amplifier that blocks at once or jumps late
LEAST_JUMP_UV = 300.0  # which no mark makes
DRAWN_JUMP_UV = 50.0  # with no signal applied: 5 mm, which any pen can draw


def follow_polarization(
    evidence: Evidence, records: Callable[[str], bool | None]
) -> dict[str, bool | None]:
    """By step key; None where nothing tells. A proof holds until the polarization changes."""
    steps = {each.key: each for each in evidence.programme.steps}
    proofs: dict[str, bool | None] = {}
    proof, by_switch = None, _by_switch(evidence, records)
    before: tuple[int, float] | None = None
    last_uv = 0.0
    for key, attempt in evidence.history.attempts.items():
        if key not in steps:
            continue
        step = steps[key].step
        state = (attempt.epoch, step.polarization_mv)
        if state[1] and attempt.recorded.measured_polarization_v is not None:
            proof = True
        elif state[1] and by_switch is not None:
            proof = by_switch
        elif state[1] and attempt.recorded.polarization_changed:
            proof = _by_transient(evidence, steps[key], attempt, last_uv, records)
        elif state != before:
            proof = None
        proofs[key], before = proof, state
        last_uv = step.stimulus.amplitude_uv if step.stimulus and len(step.route) == 1 else 0.0
    return proofs


def _by_switch(evidence: Evidence, records: Callable[[str], bool | None]) -> bool | None:
    """The step in which the negative voltage is switched on while the EUT records."""
    for _, check in evidence.programme.checks:
        for size, upwards in pairwise(check.proofs):
            if size.step == upwards.step and size.step.switch and size.step.switch.polarization_mv:
                signs = evidence.readings(upwards)
                jumps = [
                    _is_a_jump(each, signs[name])
                    for name, each in evidence.readings(size).items()
                    if isinstance(each, Reading) and records(name)
                ]
                return 2 * sum(jumps) > len(jumps) or None
    return None


def _is_a_jump(size: Reading, upwards: Reading | Absent) -> bool:
    """As large as only the polarization makes it, and in the direction of a negative one."""
    if size.flaw == "clipped":
        return True
    large = (size.value or 0.0) >= DRAWN_JUMP_UV and not size.upper_bound
    return large and isinstance(upwards, Reading) and upwards.value == 1


def _by_transient(
    evidence: Evidence,
    numbered: NumberedStep,
    attempt: Attempt,
    last_uv: float,
    records: Callable[[str], bool | None],
) -> bool | None:
    """Compare the trace around the change with the trace once it has settled."""
    recorded, settled = attempt.recorded, evidence.samples.places.get(numbered)
    if settled is None:
        return None
    times = (recorded.applied_s - WATCHED_S, recorded.applied_s + WATCHED_S)
    exact = find_marked(attempt, evidence.samples.exports, *times)
    around = exact or _before(settled, recorded.start_s - times[0])
    if around is None:
        return None
    least_uv = max(LEAST_JUMP_UV, 1.5 * last_uv if last_uv < 1e4 else 0.0)
    first_s, last_s = (min(recorded.applied_s + each, recorded.start_s) for each in BLOCKED_S)
    soon = find_marked(attempt, evidence.samples.exports, first_s, last_s)
    stimulus, moved, settles = numbered.step.stimulus, [], True
    for channel in evidence.programme.plugged(numbered):
        during, after = around.trace(channel), settled.trace(channel)
        if during is None or after is None or records(channel) is False:
            continue
        if during.samples_uv.size and after.samples_uv.size:
            next_up = soon.trace(channel) if soon else None
            blocked = next_up and stimulus and _blocked(next_up, after, stimulus, least_uv)
            moved.append(_moved(during, after, least_uv) or bool(blocked))
            settles &= stimulus is None or course(after, stimulus) != "moving"
    if sum(moved) * 2 > len(moved):
        return True
    return False if exact and moved and settles and not any(moved) else None


def _before(settled: Place, seconds: float) -> Place | None:
    """What precedes a step that was found without marks, back to the start of its segment."""
    piece = settled.pieces[0]
    for segment in piece.export.recording.segments:
        if segment.start_s < piece.start_s <= segment.stop_s:
            start_s = max(piece.start_s - seconds, segment.start_s)
            return replace(settled, pieces=(replace(piece, start_s=start_s, stop_s=piece.start_s),))
    return None


def _moved(during: Trace, after: Trace, least_uv: float) -> bool:
    span = float(np.ptp(after.samples_uv))
    swing = float(np.abs(during.samples_uv - np.median(after.samples_uv)).max())
    if not span or swing > max(least_uv, 1.5 * span):
        return True
    return _longest_rest_s(during) > max(HELD_S, 2 * _longest_rest_s(after))


def _blocked(soon: Trace, after: Trace, stimulus: Stimulus, least_uv: float) -> bool:
    """Whether the signal is gone just after the change and back later, or the jump comes late."""
    count = round(max(0.3, 0.6 / stimulus.frequency_hz) * soon.rate_hz)  # which holds an edge
    first, later = soon.samples_uv[:count], after.samples_uv[:count]
    if first.size == count and np.ptp(first) < FAINT * stimulus.amplitude_uv < np.ptp(later) / 3:
        return True
    return bool(soon.samples_uv.size) and _moved(soon, after, least_uv)


def _longest_rest_s(trace: Trace) -> float:
    changes = np.flatnonzero(np.diff(trace.samples_uv))
    lengths = np.diff(changes, prepend=-1, append=trace.samples_uv.size - 1)
    return float(lengths.max()) / trace.rate_hz
