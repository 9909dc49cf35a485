"""Tells the operator when to run the EUT's recording or its paper, and what to do with that."""

from collections.abc import Iterator
from contextlib import contextmanager

from eegbench.inputs.eut import Eut
from eegbench.language.text import Text
from eegbench.planning.strips import Strip
from eegbench.running.dialogue import Dialogue, choice
from eegbench.running.prompts import NO, YES, Prompt

_RULER = Prompt(
    "ruler",
    "instruction",
    Text(
        "Measure on the chart to 0.1 mm, leaving out the line's thickness: from one edge of the "
        "line to the same edge."
    ),
)
_SCAN = Prompt(
    "scan",
    "instruction",
    Text(
        "Scan all of the chart. Then give the files for analysis, with the scanner's "
        "resolution (`eegbench analyze --dpi 300`)."
    ),
    (
        Text("Scan at 300 dpi, in colour or grey, at true size, with no sharpening or cropping."),
        Text(
            "Traces run from left to right. Scan wide paper in two strips so that one trace is on "
            "both."
        ),
        Text("Let each page overlap the next by 15 mm, and scan them in order if you can."),
        Text(
            "If the paper has no millimetre grid, also scan a sheet that has one. It gives "
            "the scanner's true scale (`--rule`)."
        ),
    ),
)


class Recorder:
    def __init__(self, eut: Eut, dialogue: Dialogue) -> None:
        self._eut, self._dialogue = eut, dialogue
        self._strip: Strip | None = None
        self._ruler_explained = self._to_scan = False
        self.running = False

    def start(self, strip: Strip | None = None) -> None:
        """Without `strip`, one recording runs through the whole session."""
        if self.running:
            return
        text = Text("Start recording on the EUT, with all its channels, and leave it running.")
        if strip and self._eut.on_paper:
            text = Text("Start the paper, and confirm at once.")
        self._strip, self._dialogue.under_way = strip, strip is not None
        self._instruct("start", text)
        self.running = True

    def stop(self) -> None:
        if not self.running:
            return
        strip, text = self._strip, Text("Stop the EUT's recording.")
        if strip and not self._eut.on_paper:
            text = Text(
                "Stop the EUT's recording. Print it with the current settings, to a PDF if you can."
            )
        elif strip:
            first, last = strip.steps[0], strip.steps[-1]
            steps = str(first) if first == last else f"{first}–{last}"
            text = Text("Stop the paper, and write {steps} in its margin.", steps=steps)
        self._instruct("stop", text)
        self.running = self._dialogue.under_way = False
        self._to_scan |= bool(strip and strip.scanned)

    @contextmanager
    def paused(self) -> Iterator[None]:
        self._instruct("stop", Text("Stop the paper, but leave the pens writing on it."))
        yield
        self._instruct("start", Text("Start the paper, and confirm at once."))

    def explain_ruler(self) -> None:
        """Once, before the first length is read."""
        if self._eut.on_paper and not self._ruler_explained:
            self._dialogue.instruct(_RULER)
            self._ruler_explained = True

    def finish(self) -> None:
        self.stop()
        if self._to_scan:
            text = Text(
                "Look along the chart. Has every channel drawn a trace? There should be {count}.",
                count=len(self._eut.channels),
            )
            prompt = Prompt("all_traces", "choice", text, choices=(YES, NO))
            self._dialogue.offer(prompt, choice(prompt))
            self._dialogue.instruct(_SCAN)

    def _instruct(self, verb: str, text: Text) -> None:
        what = "paper" if self._strip and not self._strip.scanned else "recording"
        self._dialogue.instruct(Prompt(f"{verb}_{what}", "instruction", text))
