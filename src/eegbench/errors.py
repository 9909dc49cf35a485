"""Failures that are shown to the user as a message, each with its exit code."""

from eegbench.language.text import Language, Text


class BenchError(Exception):
    """A failure with a known cause. Its text is the whole message; a `Text` is translated."""

    exit_code = 3

    @property
    def words(self) -> Text | str:
        return cause_of(self)

    def render(self, language: Language) -> str:
        return self.words.render(language) if isinstance(self.words, Text) else self.words


class InputError(BenchError):
    """Bad usage, or a file that cannot be used. The text names the file, place and cause."""

    exit_code = 2


class CallError(InputError):
    """A mistake in a call from Python, or in a plug-in. Only a programmer meets it, in English."""


class RackError(BenchError):
    """An instrument failed, refused a setting or is not what the rack file says."""

    exit_code = 3

    def __init__(self, instrument: Text | str, cause: Text | str) -> None:
        super().__init__(Text("{place}: {cause}", place=instrument, cause=cause))
        self.instrument = str(instrument)
        self.reason = cause
        self.cause = str(cause)  # in English, for the record


class Stopped(BenchError):
    """The run ended without a verdict and can be resumed."""

    exit_code = 4


def cannot_write(path: object, error: OSError) -> InputError:
    return InputError(
        Text(
            "{path}: it cannot be written: {cause}. Check that the folder exists, and that you "
            "may write to it.",
            path=str(path),
            cause=error.strerror or str(error),
        )
    )


def cause_of(error: BaseException) -> Text | str:
    """What any exception says, still translatable if it was raised with a `Text`."""
    return error.args[0] if error.args and isinstance(error.args[0], Text) else str(error)


def failure_text(error: BaseException) -> Text | str:
    """What a user is told of any exception. The operating system's words are not translated."""
    if isinstance(error, BenchError):
        return error.words
    if isinstance(error, OSError):
        return f"{f'{error.filename}: ' if error.filename else ''}{error.strerror or error}."
    return Text("There is a fault in the program: {cause}", cause=repr(error))
