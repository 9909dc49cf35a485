"""Why a run may not yield a valid certificate or notice, whatever its verdict."""

from collections.abc import Iterator

from eegbench.evaluation.circumstances import last_day
from eegbench.evaluation.ruler import is_ruled
from eegbench.inputs.rack import Rack
from eegbench.language.text import Text
from eegbench.planning.programme import Programme
from eegbench.planning.warnings import overdue
from eegbench.rack.roles import Identity
from eegbench.record.history import History


def is_simulated(history: History) -> bool:
    """Under --simulate, or where any instrument that answered was the simulator's."""
    found = (each for seen in history.connections for each in seen.instruments.values())
    return history.began.simulated is not None or any(
        Identity(each.maker, each.model, each.serial).simulated for each in found
    )


def certificate_blocks(programme: Programme, history: History, rack: Rack) -> Iterator[Text]:
    if is_simulated(history):
        yield Text("The run was simulated.")
    if programme.partial:
        yield Text("Only some clauses were performed.")
    if programme.setup.kind not in programme.standard.certifies:
        yield Text("This inspection is not a verification, and renews no validity.")
    yield from (each.text for each in programme.remarks if each.blocks)
    ruled = any(is_ruled(programme, history, step) for step in programme.steps)
    yield from overdue(rack, last_day(history), ruler=ruled).values()
