"""The EUT's samples over Lab Streaming Layer."""

from importlib import import_module
from typing import Any

from eegbench.errors import InputError, RackError
from eegbench.inputs.eut import Eut
from eegbench.language.text import Text
from eegbench.rack.clock import Clock
from eegbench.readouts.samples.live.feed import BUFFER_S, WAIT_S, Feed
from eegbench.readouts.samples.live.stream import NAME

FIND_S = 5.0


def library() -> Any:
    """pylsl, or an InputError that names the extra."""
    try:
        return import_module("pylsl")
    except (ImportError, RuntimeError, OSError):
        raise InputError(
            Text(
                "This needs a part of eegbench that is not installed. Install it with this "
                "command: {command}",
                command='pip install "eegbench[lsl]"',
            )
        ) from None


def stream_of(eut: Eut, clock: Clock) -> Feed:
    if eut.stream:
        raise InputError(
            Text(
                "The EUT file has the options of a BrainFlow board (`[stream]`), but its readings "
                "come from LSL. Remove those options. If there are several streams, give the "
                "name of the right one (`lsl_stream`)."
            )
        )
    return Feed(LslSource(eut.lsl_stream), clock)


class LslSource:
    def __init__(self, name: str | None) -> None:
        """Without a name, the one stream of type EEG is taken."""
        self._lsl, self._name = library(), name
        self._inlet: Any = None
        self.names: list[str] = []
        self.units: list[str] = []
        self.rate = 0.0
        self.stamps: Any = ()

    def open(self) -> None:
        try:
            self._inlet = self._lsl.StreamInlet(
                self._find(), BUFFER_S, recover=False, as_numpy=True
            )
            info = self._inlet.info(FIND_S)
            self._inlet.open_stream(FIND_S)
            self._inlet.time_correction(FIND_S)
        except RuntimeError as error:  # pylsl's own errors all derive from it
            raise RackError(
                NAME,
                Text(
                    "it does not answer ({cause}). Check that the EUT is still streaming.",
                    cause=str(error),
                ),
            ) from None
        if not info.nominal_srate() or info.channel_format() == self._lsl.cf_string:
            raise RackError(
                NAME,
                Text(
                    "it does not carry numbers at a regular rate. Choose the stream that "
                    "holds the EEG."
                ),
            )
        self.names, self.units, self.rate = [], [], info.nominal_srate()
        channel = info.desc().child("channels").child("channel")
        for number in range(1, info.channel_count() + 1):
            self.names.append(channel.child_value("label") or f"Ch{number}")
            self.units.append(channel.child_value("unit"))
            channel = channel.next_sibling()

    def _find(self) -> Any:
        key, value = ("name", self._name) if self._name else ("type", "EEG")
        # Once one has answered, any others get a moment to answer too.
        seen = self._lsl.resolve_byprop(key, value, 1, FIND_S)
        found = seen and (self._lsl.resolve_byprop(key, value, 2, 0.5) or seen)
        if not found:
            raise RackError(
                NAME,
                Text(
                    "no LSL stream of {key} {name} was found. Start the stream in the EUT's "
                    "software.",
                    key=key,
                    name=repr(value),
                ),
            )
        if len(found) > 1:
            names = ", ".join(sorted(each.name() for each in found))
            raise RackError(
                NAME,
                Text(
                    "there are several ({streams}). Give the name of the right one in the "
                    "EUT's details (`lsl_stream`).",
                    streams=names,
                ),
            )
        return found[0]

    def read(self) -> Any:
        try:
            values, self.stamps = self._inlet.pull_chunk(0.0, 4096)
        except RuntimeError as error:
            raise RackError(
                NAME,
                Text(
                    "it was lost ({cause}). Check that the EUT is still streaming.",
                    cause=str(error),
                ),
            ) from None
        return values.T if len(self.stamps) else None

    def now(self) -> float:
        correction_s = self._inlet.time_correction(WAIT_S)
        return float(self._lsl.local_clock() - correction_s)

    def close(self) -> None:
        self._inlet.close_stream()
