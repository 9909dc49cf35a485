"""A short that does not close, on a box that joins the inputs with it for common mode."""

from collections.abc import Iterator
from itertools import pairwise
from statistics import median

from eegbench.evaluation.evidence import Evidence
from eegbench.evaluation.suspicion import Suspicion
from eegbench.inputs import routes
from eegbench.inputs.rack import Rack
from eegbench.language.text import Text
from eegbench.procedure.proofs import rests_on_the_short
from eegbench.procedure.step import Read
from eegbench.readouts.samples.measuring.reading import Reading

MOST_LEFT = 0.05  # of a signal across the short: about 5 Ω of contact on a tap of 100 Ω


def open_short(evidence: Evidence, rack: Rack) -> Iterator[Suspicion]:
    """It turns common mode into a signal on every channel, so it can only cause failures."""
    programme = evidence.programme
    steps = frozenset(each for each in programme.steps if rests_on_the_short(each.step, rack))
    if not steps or evidence.history.rack_confirmed:
        return
    for plain, shorted in (pair for _, c in programme.checks for pair in pairwise(c.proofs)):
        if shorted.step.route == (*plain.step.route, routes.SHORTED):
            before, after = _sizes(evidence, plain), _sizes(evidence, shorted)
            shares = [after.get(name, 0.0) / size for name, size in before.items()]
            if shares and median(shares) > MOST_LEFT:
                text = Text(
                    "Through routes.{route}, every reading is far off. That looks like a stuck "
                    "relay.",
                    route=routes.SHORTED,
                )
                yield Suspicion(text, steps, withholds="fail")


def _sizes(evidence: Evidence, read: Read) -> dict[str, float]:
    return {
        name: each.value
        for name, each in evidence.readings(read).items()
        if isinstance(each, Reading) and each.value and not each.upper_bound
    }
