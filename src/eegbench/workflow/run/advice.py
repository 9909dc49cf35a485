"""What to do next with a run that has no verdict."""

import shlex
import subprocess
import sys
from pathlib import Path

from eegbench.language.text import Text
from eegbench.planning.captures import CAPTURE_THESE, STAY_AT_THE_EUT
from eegbench.readouts.samples.source import NOT_FOUND
from eegbench.running.readings import is_finished
from eegbench.workflow.issue.publishing import Publication
from eegbench.workflow.run.awaiting import lacking_source


def next_steps(publication: Publication) -> list[Text]:
    folder, outcome = publication.folder, publication.outcome
    if outcome.verdict in ("pass", "fail"):
        return []
    history, steps, run = folder.history, folder.programme.steps, _quoted(folder.path)
    resume, analyze = f"eegbench resume {run}", f"eegbench analyze {run}"
    if outcome.finished is None or not all(is_finished(each, history) for each in steps):
        if outcome.finished:  # an amendment or a later release asks for more
            return [Text("To record the missing steps: {command}", command=resume)]
        if not all(each.met for each in outcome.conditions):
            return [Text("Once the conditions are met, continue with: {command}", command=resume)]
        return [Text("Remove the cause, then continue with: {command}", command=resume)]
    lines = list(outcome.ways_out)
    if len(lines) > 1:
        lines = [Text("{number}. {text}", number=n, text=each) for n, each in enumerate(lines, 1)]
    if outcome.captures:
        lines += [CAPTURE_THESE, *(each.described() for each in outcome.captures)]
        lines.append(Text("Then give the pictures: {command}", command=f"{analyze} PICTURES"))
    if publication.worksheet:
        command = f"{analyze} {_quoted(publication.worksheet)}"
        lines.append(Text("Fill in the worksheet, then: {command}", command=command))
    if (lacking := lacking_source(folder)) == "pages":
        command = f"{analyze} PAGES"
        lines.append(Text("Scan or print the pages, then: {command}", command=command))
    elif lacking:
        command = f"{analyze} EXPORT.edf"
        lines.append(Text("Export the EUT's recording, then: {command}", command=command))
        if any(each.captured for each in folder.bundle.eut.sources):
            lines.append(STAY_AT_THE_EUT)
    if len(lines) > len(outcome.ways_out):
        return lines
    doubtful = {n for row in outcome.results if row.verdict == "undecided" for n in row.steps}
    numbers = [each.number for each in outcome.missing] or sorted(doubtful)
    spoilt = outcome.missing and all(each.again for each in outcome.missing)
    again = resume if spoilt else f"{resume} --repeat {','.join(map(str, numbers))}"
    if history.recordings and numbers:
        command = f"{analyze} EXPORT.edf"
        lines.append(Text("If there is another or a better export: {command}", command=command))
    unplaced = [each.number for each in outcome.missing if each.reason == NOT_FOUND.reason]
    if unplaced and not history.marks:  # they would be no easier to find a second time
        times = " ".join(f"--at {number}=SECONDS" for number in unplaced)
        command = f"{analyze} EXPORT.edf {times}"
        lines.append(Text("Give the time at which each step begins: {command}", command=command))
    if numbers and (spoilt or not outcome.ways_out):
        lines.append(Text("To record the undecided steps again: {command}", command=again))
    if outcome.suspected:
        command = f"{analyze} --rack-checked"
        lines.append(
            Text(
                "If you check the rack and the export and find no fault: {command}", command=command
            )
        )
    return lines


def _quoted(path: Path) -> str:
    return subprocess.list2cmdline([path]) if sys.platform == "win32" else shlex.quote(str(path))
