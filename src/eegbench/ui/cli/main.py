"""The command line. Whatever goes wrong, the exit code is 1 only if the EUT failed."""

import codecs
import gc
import io
import os
import sys
import traceback
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Annotated

import typer

from eegbench.errors import BenchError, InputError, Stopped, failure_text
from eegbench.language.text import LANGUAGES, Language, Text
from eegbench.rack.exits import interruptible

# In the order of the help, each with its module. A module with one command calls it `command`.
COMMANDS = {
    **{"run": "verify", "analyze": "analyze", "resume": "verify", "plan": "verify"},
    **{"standards": "verify"},
    **{"console": "console", "check": "rack", "init": "rack", "validate": "rack"},
    **dict.fromkeys(("report", "audit", "amend", "reevaluate", "approve"), "review"),
    **{"withdraw": "review", "export": "review"},
    **dict.fromkeys(("runs", "due", "compare", "history"), "search"),
    **{"measure": "measure", "signal": "rack", "sim": "rack"},
}


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"eegbench {version('eegbench')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Verify an electroencephalograph on a real or simulated bench.

    Try `eegbench standards`, and then `eegbench run STANDARD --simulate` with one of its names.

    Exit codes: 0 pass, 1 the EUT failed, 2 bad usage or input, 3 the rack or the program failed,
    4 no verdict yet.
    """


def application() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        callback=_options,
    )
    for name, module in COMMANDS.items():
        function = "command" if name == module else f"{name}_command"
        app.command(name)(getattr(import_module(f"eegbench.ui.cli.{module}"), function))
    return app


def execute(arguments: Sequence[str]) -> int:
    """Run one command and return its exit code."""
    language = _language(arguments)
    try:
        with interruptible():
            return _dispatch(arguments, language)
    except BenchError as error:
        return _complain(error.words, language, error.exit_code)
    except (KeyboardInterrupt, typer.Abort):
        return _complain(Text("It was interrupted."), language, Stopped.exit_code)
    except OSError as error:
        return _complain(failure_text(error), language, BenchError.exit_code)
    except Exception as error:
        hint = Text("Set {name} to see where.", name="EEGBENCH_TRACEBACK=1")
        detail = traceback.format_exc() if os.environ.get("EEGBENCH_TRACEBACK") else hint
        text = Text(
            "There is a fault in the program ({cause}). {hint}", cause=repr(error), hint=detail
        )
        return _complain(text, language, BenchError.exit_code)


def _language(arguments: Sequence[str]) -> Language:
    line = " ".join(arguments).replace("--lang=", "--lang ")
    return next((each for each in LANGUAGES if f"--lang {each}" in line), "en")


def _dispatch(arguments: Sequence[str], language: Language) -> int:
    """typer's own main loop is passed over, as it exits with 1 on a broken pipe or an abort."""
    group = typer.main.get_command(application())
    try:
        with group.make_context("eegbench", list(arguments)) as context:
            group.invoke(context)
    except typer.Exit as ending:
        return ending.exit_code
    except Exception as error:
        if not hasattr(error, "format_message"):  # typer does not export its usage error
            raise
        if language != "en":
            text = Text("The command is not correct. The details follow in English.")
            _complain(text, language, InputError.exit_code)
        error.show()  # type: ignore[attr-defined]
        return InputError.exit_code
    return 0


def _complain(words: Text | str, language: Language, code: int) -> int:
    message = words.render(language) if isinstance(words, Text) else words
    with suppress(OSError, ValueError):
        print(f"eegbench: {message}", file=sys.stderr)
    return code


def main() -> None:
    # The matrices are small, so more threads only spin. NumPy reads this when it is first imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(20_000)  # Most objects live to the end, so a frequent search finds nothing.
    # Once glibc has freed so large a block, it keeps the memory of large arrays for the next ones.
    bytes(30 << 20)
    prepare_streams()
    code = execute(sys.argv[1:])
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except (OSError, ValueError):  # or Python would exit with 120 after a closed terminal
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    gc.freeze()  # Nor is it worth searching them at the exit.
    sys.exit(code)


_HANDLER = "eegbench.plainer"
_PLAINER = {"≤": "<=", "≥": ">=", "±": "+/-", "µ": "u", "Ω": "ohm", "…": "...", "–": "-"}
_PLAINER |= {"−": "-", "×": "x", "°": "deg", "·": ".", "✓": "+", "✗": "X", "→": "->", "≈": "~"}


def prepare_streams() -> None:
    """What is redirected is UTF-8, unless PYTHONIOENCODING names another encoding.

    Windows would give it the system's code page, which lacks such signs as µ and ≤.
    """
    codecs.register_error(_HANDLER, _plainer)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=stream.encoding if chosen else "utf-8", errors=_HANDLER)


def _plainer(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_stand_in, error.object[error.start : error.end])), error.end


def _stand_in(character: str) -> str:
    if unicodedata.category(character) == "Cf":  # such as a mark of direction
        return ""
    unaccented = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _PLAINER.get(character) or unaccented or "?"
