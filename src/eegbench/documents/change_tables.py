"""The results that later evaluations changed, each with what it was."""

from eegbench.documents import rounding
from eegbench.documents.blocks import Block, Heading, Highlighted, Paragraph, Table
from eegbench.documents.contents import Contents
from eegbench.documents.tables import Row
from eegbench.documents.wording import NOTHING, VERDICTS, Words
from eegbench.evaluation.changes import Change, RowChange, RowState
from eegbench.language.figures import figure
from eegbench.language.spelling import Figures
from eegbench.language.text import Text

_HEAD: list[Words] = [
    *(Text("Clause"), Text("Characteristic"), Text("Channel and point")),
    *(Text("Before"), Text("After")),
]


def changed_results(contents: Contents) -> list[Block]:
    changes = (each for each in contents.outcome.changes if each.rows)
    blocks = [block for each in changes for block in _change(each, contents)]
    return blocks and [Heading(Text("Results that have changed")), *blocks]


def _change(change: Change, contents: Contents) -> list[Block]:
    title = Text(
        "Evaluation {number} of {date}, by eegbench {version}",
        number=change.evaluation,
        date=contents.day(change.at),
        version=change.version,
    )
    table = Table(_HEAD, [_row(each) for each in change.rows], [0, 4, 3, 3, 3])
    blocks: list[Block] = [Heading(title, 2), Paragraph(change.causes), table]
    if (left_out := change.rows_changed - len(change.rows)) > 0:
        blocks.append(Paragraph(Text("Not shown here: {count} more.", count=left_out), small=True))
    return blocks


def _row(row: RowChange) -> Row:
    place = (row.channel or "", Figures(row.point or "")) if row.channel or row.point else NOTHING
    return [row.clause, row.label, place, _state(row.was, row), _state(row.now, row)]


def _state(state: RowState | None, row: RowChange) -> Words | Highlighted:
    if state is None:
        return NOTHING
    values = {row.measured_unit: state.measured} | {row.unit: state.value}
    shown = (
        rounding.with_unit(figure(value, digits=4), unit)
        for unit, value in values.items()
        if value is not None and unit != rounding.YES_NO
    )
    return Highlighted((VERDICTS[state.verdict], *shown), state.verdict)
