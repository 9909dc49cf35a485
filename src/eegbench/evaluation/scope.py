"""What page 1 must say of a verdict's reach: what the standard covers, and what was read."""

from collections.abc import Iterator

from eegbench.evaluation.evidence import Evidence
from eegbench.language.text import Text


def scope(evidence: Evidence) -> Iterator[Text]:
    yield from evidence.programme.scope
    if evidence.programme.checks:
        yield _what_was_read(evidence)


def _what_was_read(evidence: Evidence) -> Text:
    programme = evidence.programme
    eut = programme.setup.eut
    if eut.on_paper:
        return Text("Verified on the EUT's paper.")
    if eut.readout == "chart":
        return Text("Verified on the EUT's printed or captured pages.")
    typed = [(c.number, evidence.is_typed(r)) for c, check in programme.checks for r in check.reads]
    clauses = dict.fromkeys(number for number, on_screen in typed if on_screen)
    if all(on_screen for _, on_screen in typed):
        return Text("Verified on the EUT's screen.")
    if not clauses:
        return Text("Verified on the EUT's exported samples, not on its screen.")
    return Text(
        "Verified on the EUT's exported samples, with readings from its screen in {clauses}.",
        clauses=", ".join(clauses),
    )
