"""Every way in which the recording may contradict the EUT file or the prompts."""

from collections.abc import Iterator, Sequence

from eegbench.evaluation.behaviour.channels import copies, driven_reference
from eegbench.evaluation.behaviour.converter import coarse_step, narrow_range, slow_recovery
from eegbench.evaluation.behaviour.filters import filters
from eegbench.evaluation.behaviour.shared_noise import apart_from_the_reference
from eegbench.evaluation.evidence import Evidence
from eegbench.evaluation.suspicion import Suspicion
from eegbench.procedure.step import Read

MAGNIFIED = 4.0  # the marks' gain under a wrong unit, which magnifies the step too


def contradictions(evidence: Evidence, reads: Sequence[Read]) -> Iterator[Suspicion]:
    """The most basic first, as it may explain the others."""
    found = [r for r in reads if evidence.programme.numbered(r.step) in evidence.places]
    sampled = [each for each in found if not evidence.is_typed(each)]
    if not sampled or evidence.programme.setup.eut.drawn:
        return
    if driven := driven_reference(evidence):
        yield driven
        return
    magnified = any(each.timeline and each.timeline.gain > MAGNIFIED for each in evidence.exports)
    if not magnified or evidence.history.rack_confirmed:
        yield from coarse_step(evidence, sampled)
    yield from copies(evidence, sampled)
    yield from apart_from_the_reference(evidence)
    yield from filters(evidence, sampled)
    yield from slow_recovery(evidence)
    if not evidence.history.rack_confirmed:
        yield from narrow_range(evidence, sampled)
