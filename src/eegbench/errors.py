"""Failures that are shown to the user as a message, each with its exit code."""


class BenchError(Exception):
    """A failure with a known cause. Its text is the whole message."""

    exit_code = 3


class InputError(BenchError):
    """Bad usage, or a file that cannot be used. The text names the file, place and cause."""

    exit_code = 2


class RackError(BenchError):
    """An instrument failed, refused a setting or is not what the rack file says."""

    exit_code = 3

    def __init__(self, instrument: str, cause: str) -> None:
        super().__init__(f"{instrument}: {cause}")
        self.instrument = instrument
        self.cause = cause


class Stopped(BenchError):
    """The run ended without a verdict and can be resumed."""

    exit_code = 4
