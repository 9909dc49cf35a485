"""The EUT's samples from BrainFlow. The EUT file's [stream] names the board and its link."""

import time
from importlib import import_module
from typing import Any

import numpy as np

from eegbench.errors import InputError, RackError
from eegbench.inputs.eut import Eut
from eegbench.inputs.toml_file import suggestion
from eegbench.language.text import Text
from eegbench.rack.clock import Clock
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.live.feed import WAIT_S, Feed
from eegbench.readouts.samples.live.stream import NAME, spread

COUNTER = 256  # where a counter of one byte starts again
TRIAL = 32  # samples that show how the counter steps


def stream_of(eut: Eut, clock: Clock) -> Feed:
    return Feed(BrainFlowSource(eut.stream), clock)


class BrainFlowSource:
    def __init__(self, options: dict[str, str | int]) -> None:
        """`board`, and any of the fields of BrainFlow's own input parameters."""
        try:
            self._library = library = import_module("brainflow.board_shim")
            library.BoardShim.disable_board_logger()
        except (ImportError, OSError):
            raise InputError(
                Text(
                    "This needs a part of eegbench that is not installed. Install it with this "
                    "command: {command}",
                    command='pip install "eegbench[brainflow]"',
                )
            ) from None
        self._board = self._board_named(options, "board")
        self._parameters = library.BrainFlowInputParams()
        master = self._board
        for key, value in options.items():
            if key == "master_board":
                self._parameters.master_board = (master := self._board_named(options, key)).value
            elif key != "board":
                self._set(key, value)
        if master.name in ("PLAYBACK_FILE_BOARD", "STREAMING_BOARD"):
            raise InputError(
                Text(
                    "This board only passes on the samples of another board. Name that other "
                    "board in the EUT file (`stream.master_board`)."
                )
            )
        about = library.BoardShim.get_board_descr(master.value)
        self._rows, self._counter = about.get("eeg_channels"), about.get("package_num_channel")
        if not self._rows:
            raise InputError(
                Text(
                    "The BrainFlow board {name} has no EEG channels. Name another board in the "
                    "EUT file (`board under [stream]`).",
                    name=master.name,
                )
            )
        self.rate, names = about["sampling_rate"], about.get("eeg_names", "").split(",")
        numbered = [f"Ch{number}" for number in range(1, len(self._rows) + 1)]
        self.names = names if len(names) == len(numbered) and all(names) else numbered
        if "PIEEG" in master.name:  # The computer makes its counter, which then shows no loss.
            self._counter = None
        self._session: Any = None
        self._step = self._last = 0
        self.counted = False

    def _board_named(self, options: dict[str, str | int], key: str) -> Any:
        given = str(options.get(key, "")).strip().upper().replace("-", "_").replace(" ", "_")
        for board in self._library.BoardIds:
            names = (board.name, board.name.removesuffix("_BOARD"), str(board).replace("-", "_"))
            if given in names and board.name != "NO_BOARD":
                return board
        raise InputError(
            Text(
                "The EUT file names no board that BrainFlow knows (`stream.{key}`). Give the name "
                'or the number of the board, such as "cyton".',
                key=key,
            )
        )

    def _set(self, key: str, value: str | int) -> None:
        known = vars(self._parameters)
        if key not in known:
            raise InputError(
                Text(
                    "BrainFlow has no option {name} (`stream.{key}`). Correct it in the EUT file. "
                    "{hint}",
                    name=repr(key),
                    key=key,
                    hint=suggestion(key, ["board", *known]),
                )
            )
        if isinstance(known[key], int) and not isinstance(value, int):
            raise InputError(
                Text(
                    "BrainFlow's option {name} (`stream.{key}`) must be a whole number. Write it "
                    "without quotes in the EUT file.",
                    name=repr(key),
                    key=key,
                )
            )
        setattr(self._parameters, key, value if isinstance(known[key], int) else str(value))

    def open(self) -> None:
        self._session = self._library.BoardShim(self._board.value, self._parameters)
        try:
            self._session.prepare_session()
            self._session.start_stream()
            deadline = time.monotonic() + WAIT_S
            while self._session.get_board_data_count() < TRIAL and time.monotonic() < deadline:
                time.sleep(0.01)
            self._learn_counter(self._session.get_board_data())
        except self._library.BrainFlowError as error:
            self.close()
            raise RackError(
                NAME,
                Text(
                    "BrainFlow cannot start the board ({cause}). Check its power and its "
                    "connection.",
                    cause=str(error),
                ),
            ) from None

    def _learn_counter(self, table: Samples) -> None:
        """Some boards count in twos. One that does not count evenly cannot tell of a loss."""
        self.counted = False
        if self._counter is not None and table.shape[1] >= TRIAL:
            counts = table[self._counter].astype(int)
            steps = np.diff(counts) % COUNTER
            self._step, self._last = int(np.median(steps)), int(counts[-1])
            self.counted = self._step > 0 and bool(np.mean(steps == self._step) > 0.8)

    def read(self) -> Samples:
        table = self._session.get_board_data()
        if not (self.counted and table.size):
            return np.asarray(table[self._rows])
        counts = table[self._counter].astype(int)
        steps = (np.diff(counts, prepend=self._last) - 1) % COUNTER + 1
        self._last = int(counts[-1])
        return spread(table[self._rows].T, np.cumsum(np.maximum(steps // self._step, 1)) - 1).T

    def close(self) -> None:
        if self._session.is_prepared():
            self._session.release_session()
