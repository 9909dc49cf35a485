"""The operator at a terminal, and tables printed on one.

Prompts and progress go to standard error, which leaves the output to results.
"""

import sys
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

import rich.box
import rich.table
from rich.console import Console
from rich.text import Text as Plain

from eegbench.documents.blocks import Block, Heading, Highlighted, Paragraph, Table
from eegbench.documents.wording import Words, say
from eegbench.language.figures import duration
from eegbench.language.text import Language, Text
from eegbench.planning.listing import plan_totals
from eegbench.planning.plan import Plan
from eegbench.planning.warnings import plan_remarks
from eegbench.planning.wording import describe_remark
from eegbench.record.folder import RunFolder
from eegbench.running.prompts import BACK, Answer, Notice, Progress, Prompt, ReadingWanted, Wiring
from eegbench.workflow.issue.publishing import at_stake

_STYLES = {"info": "", "warning": "yellow", "danger": "bold white on red"}


def show(console: Console, line: str, style: str = "", end: str = "\n") -> None:
    """Never as markup or control codes. A terminal that has gone must not stop the clean-up."""
    line = "".join(each if each >= " " or each == "\n" else " " for each in line)
    with suppress(OSError, ValueError, SystemExit):
        if console.is_terminal:
            console.print(line, style=style, end=end, markup=False, emoji=False, soft_wrap=True)
        else:
            print(line, end=end, file=console.file, flush=True)


class Terminal:
    def __init__(self, language: Language = "en") -> None:
        self.language = language
        self.console = Console(stderr=True, highlight=False)

    def say(self, text: Text | str, style: str = "", indent: str = "") -> None:
        words = text.render(self.language) if isinstance(text, Text) else text
        show(self.console, indent + words, style)

    def introduce(self, folder: RunFolder, plan: Plan | None = None) -> None:
        """A run that is resumed comes with no plan, and needs no introduction."""
        if plan is None:
            return
        eut, programme = plan.programme.setup.eut, plan.programme
        title = f"{programme.standard.designation} ({programme.setup.kind})"
        self.say(f"{title}: {eut.manufacturer} {eut.model} {eut.serial}", "bold")
        self.say(Text("Run folder: {path}", path=str(folder.path)))
        self.say(plan_totals(plan))
        if programme.forewarning:
            self.say(programme.forewarning, "bold yellow")
        if not folder.history.began.simulated:  # whose summary follows in a moment
            for remark in plan_remarks(plan, date.today()):
                self.say(describe_remark(remark), "" if remark.kind == "note" else "yellow")

    def warn_of_withdrawal(self, folder: RunFolder) -> None:
        if warning := at_stake(folder):
            self.say(warning, "yellow")

    def tell(self, event: Progress | Notice) -> None:
        if isinstance(event, Notice):
            self.say(event.text, _STYLES[event.level])
        elif event.phase == "recording":
            text = Text(
                "Step {step} of {steps} ({left} left): {what}",
                step=event.step,
                steps=event.steps,
                left=duration(event.seconds_left),
                what=event.description,
            )
            self.say(text, "dim")

    def ask(self, prompt: Prompt) -> Answer | None:
        if not _attended():
            return None
        if prompt.problem:
            self.say(prompt.problem, "yellow")
        else:
            self.say(prompt.text, "bold", "\n")
            for detail in prompt.details:
                self.say(detail, indent="  ")
            if isinstance(prompt.subject, ReadingWanted):
                self._explain(prompt, prompt.subject)
            for line in prompt.subject.sketch if isinstance(prompt.subject, Wiring) else ():
                self.say(line, indent="    ")
        _discard_typed_ahead()
        show(self.console, f"{self._cue(prompt)} > ", "cyan", end="")
        try:
            line = sys.stdin.readline()
        except UnicodeDecodeError:
            return Answer("\ufffd")
        except OSError:
            return None
        return Answer(line.strip()) if line else None

    def _explain(self, prompt: Prompt, wanted: ReadingWanted) -> None:
        if wanted.doubtful:
            self.say(f"{wanted.typed} ({prompt.unit})", indent="  ")
        elif len(wanted.channels) > 1:
            text = Text(
                "Type one value for all channels, or one each for {channels}. For a "
                'dead channel, type "flat".',
                channels=" ".join(wanted.channels),
            )
            self.say(text, indent="  ")
        elif any(wanted.channels):
            self.say(wanted.channels[0], indent="  ")

    def _cue(self, prompt: Prompt) -> str:
        back = BACK if prompt.back else ""
        if prompt.kind == "instruction":
            return " / ".join(
                filter(None, (Text("Press Enter when done").render(self.language), back))
            )
        unit = prompt.unit if prompt.kind != "choice" else ""
        return " / ".join(filter(None, (unit, *prompt.choices, back)))


def _attended() -> bool:
    with suppress(OSError, ValueError):
        return sys.stdin is not None and sys.stdin.isatty()
    return False


def _discard_typed_ahead() -> None:
    """An Enter pressed during a long step must not confirm an instruction that nobody has seen."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


def print_blocks(blocks: Iterable[Block], language: Language = "en") -> None:
    def plain(cell: Words | Highlighted, style: str = "") -> Plain:
        """Never read as markup."""
        if isinstance(cell, Highlighted):
            return plain(cell.words, "bold")
        return Plain(say(cell, language), style)

    console = Console(highlight=False)
    for block in blocks:
        if isinstance(block, Table):
            table = rich.table.Table(
                title=plain(block.title) or None,
                title_justify="left",
                box=rich.box.SIMPLE_HEAD,
                pad_edge=False,
                padding=(0, 1, 0, 0),
            )
            for words in block.head:
                table.add_column(plain(words), overflow="fold")
            for row in block.rows:
                table.add_row(*map(plain, row))
            console.print(table)
        elif isinstance(block, Heading | Paragraph):
            style = "bold" if isinstance(block, Heading) else ""
            console.print(plain(block.words, style), soft_wrap=True)
