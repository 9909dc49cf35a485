"""Verdicts as they come in: those of the checks that a step has just completed."""

from collections import Counter
from collections.abc import Iterator

from eegbench.evaluation.rows import measured_rows
from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep
from eegbench.readouts.evidence import Evidence
from eegbench.readouts.samples.locating.exports import Export
from eegbench.readouts.samples.source import SampleSource
from eegbench.record.folder import RunFolder
from eegbench.running.prompts import Notice


class RunningTally:
    """They are provisional: a later step may show that the rack was at fault."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder
        self._opened: list[Export] = []

    def after(self, numbered: NumberedStep) -> Iterator[Notice]:
        folder, programme = self._folder, self._folder.programme
        completed = []
        for clause, check in programme.checks:
            steps = [programme.numbered(read.step) for read in check.all_reads]
            if numbered in steps and all(each.key in folder.history.attempts for each in steps):
                completed.append((clause, check))
        if not completed:
            return
        evidence = Evidence(folder, SampleSource(folder, self._opened))
        self._opened = evidence.samples.exports
        rows = measured_rows(evidence, folder.bundle.rack, completed)
        for number in dict.fromkeys(each.clause for each in rows.results):
            results = [each for each in rows.results if each.clause == number]
            counts = Counter(each.verdict for each in results)
            failed = dict.fromkeys(r.channel or "EUT" for r in results if r.verdict == "fail")
            text = Text(
                "{clause}: {passed} pass, {failed} fail, {open} undecided. {names}",
                clause=number,
                passed=counts["pass"],
                failed=counts["fail"],
                open=counts["undecided"],
                names=" ".join(failed),
            )
            if set(counts) != {"info"} and any(each.value is not None for each in results):
                yield Notice(text, "warning" if failed else "info")
