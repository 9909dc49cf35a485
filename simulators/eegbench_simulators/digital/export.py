"""The digital EUT's export: EDF, or BDF where 16 bits are too few."""

import io
import math
from fractions import Fraction

import numpy as np

from eegbench.inputs.eut import Eut
from eegbench_simulators.digital.converter import Coding, Converter
from eegbench_simulators.eut.amplifier import Amplifier
from eegbench_simulators.eut.faults import Traits, traits_of

_CHUNK = 8192  # samples at a time
_LABELS_AT, _LABEL_BYTES = 256, 16  # in the header


def suffix_of(eut: Eut, shared: Traits | None = None) -> str:
    """Without `shared`, of a sound EUT."""
    return ".bdf" if Coding.of(eut, shared or traits_of(eut)[eut.channels[0]]).wide else ".edf"


def exported(amplifier: Amplifier, start_s: float, stop_s: float) -> bytes:
    """The file of a recording, which runs on to the end of its last data record."""
    import edfio

    eut = amplifier.eut
    last = amplifier.history.at(stop_s).settings if amplifier.shared.one_filter else None
    converter = Converter(amplifier, start_s, last)
    coding = converter.coding
    rate = Fraction(converter.rate_hz).limit_denominator(100)
    count = max(math.ceil(converter.count_until(stop_s) / rate.numerator), 1) * rate.numerator
    codes = np.empty((len(converter.names), count), np.int32 if coding.wide else np.int16)
    for first in range(0, count, _CHUNK):
        codes[:, first : first + _CHUNK] = converter.codes(first, min(first + _CHUNK, count))
    if (lost := converter.lost(0, count)).any():  # The format has no gaps, so a value is held.
        codes = codes.take(np.maximum.accumulate(np.arange(count) * ~lost), axis=1)
    kind, signal = (edfio.Edf, edfio.EdfSignal)
    if coding.wide:
        kind, signal = edfio.Bdf, edfio.BdfSignal  # type: ignore[assignment]
    signals = [
        signal.from_digital(
            row,
            float(rate),
            physical_dimension="uV",
            physical_range=(-coding.range_uv, coding.range_uv),
            digital_range=(-coding.full_scale, coding.full_scale),
        )
        for row in codes
    ]
    file = io.BytesIO()
    kind(signals, data_record_duration=rate.denominator).write(file)
    # As in real exports, a label may leave ASCII, which edfio would refuse.
    file.seek(_LABELS_AT)
    file.write(b"".join(_label(eut, channel) for channel in converter.names))
    return file.getvalue()


def _label(eut: Eut, channel: str) -> bytes:
    label = eut.channel_map.get(channel, channel).encode("utf-8")[:_LABEL_BYTES]
    return label.decode("utf-8", "ignore").encode("utf-8").ljust(_LABEL_BYTES)
