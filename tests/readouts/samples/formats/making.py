"""Recordings written byte by byte, so that any field can be wrong."""

import numpy as np

PATIENT = "Zebulon_Quux"
RAMP = np.arange(400) - 200


def signal(label="Fp1", values=RAMP, count=100, unit="uV", physical=(-500, 500), digital=None):
    """By default a stored 1 is 0.5 µV."""
    return dict(locals(), digital=digital or (-1000, 1000))


def edf(*signals, records=4, onsets=None, bdf=False, text=b"", **fixed):
    signals, width = list(signals or [signal()]), 3 if bdf else 2
    if onsets:
        signals.append(signal("BDF Annotations" if bdf else "EDF Annotations", None, 30, ""))
    fields = {
        "version": (b"\xffBIOSEMI" if bdf else "0", 8),
        "patient": (PATIENT, 80),
        "recording": (PATIENT, 80),
        "start": ("01.01.3112.00.00", 16),
        "header_bytes": (256 * (len(signals) + 1), 8),
        "reserved": ("EDF+D" if onsets else "", 44),
        "stated": (records, 8),
        "duration": (1, 8),
        "signals_stated": (len(signals), 4),
    }
    data = b"".join(_field(fixed.get(name, value), size) for name, (value, size) in fields.items())
    rows = [
        (s["label"], "", s["unit"], *s["physical"], *s["digital"], "", s["count"], "")
        for s in signals
    ]
    for column, size in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        data += b"".join(_field(row[column], size) for row in rows)
    for record in range(records):
        for each in signals:
            if each["values"] is None:
                stamp = f"+{onsets[record]}\x14\x14\0".encode() + text
                data += stamp.ljust(each["count"] * width, b"\0")
            else:
                part = each["values"][record * each["count"] :][: each["count"]]
                data += b"".join(int(v).to_bytes(width, "little", signed=True) for v in part)
    return data


def _field(value, size):
    return (value if isinstance(value, bytes) else str(value).encode()).ljust(size)


def spans(recording):
    return [(round(each.start_s, 6), round(each.stop_s, 6)) for each in recording.segments]


def everything(recording, channel=0):
    parts = [recording.samples(channel, each.start_s, each.stop_s) for each in recording.segments]
    return np.concatenate(parts)


def require_sound(recording):
    """What must hold of any recording that opens, however damaged its file."""
    assert PATIENT not in repr((recording.channels, recording.notes))
    ends = [time for each in recording.segments for time in (each.start_s, each.stop_s)]
    assert ends == sorted(ends)
    for index, channel in enumerate(recording.channels):
        assert channel.problem or np.isfinite(everything(recording, index)).all()
