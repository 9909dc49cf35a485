"""The largest recordings that are read. Each is well above any real use."""

from eegbench.language.text import Text

MOST_CHANNELS = 1024
HIGHEST_RATE_HZ = 200_000
LONGEST_S = 30 * 86_400
MOST_RECORDS = 2_000_000  # of an EDF or BDF file
MOST_SEGMENTS = 100_000
LARGEST_FILE = 64 * 2**30  # bytes
LARGEST_TEXT = 512 * 2**20  # bytes; unlike the binary formats, text is held in memory
LARGEST_LOADED = 64 * 2**20  # bytes, of BrainVision text, which is parsed whole
LARGEST_EEGLAB = 128 * 2**20  # bytes, of a .set file, which is loaded whole
LARGEST_HEADER = 16 * 2**20  # bytes, of a header or marker file
MOST_TEXT_VALUES = 64_000_000
MOST_TEXT_LINES = 8_000_000
MOST_SAMPLES_AT_ONCE = 2**23  # of one channel; measuring them takes about 1 GB
_ONLY_THAT = Text("Export only the verification.")


class Unusable(Exception):
    """Why a recording cannot be read, and the remedy. The caller adds the file's name.

    The text never quotes the file, whose header may name a patient.
    """

    def __init__(self, cause: Text, remedy: Text | None = None) -> None:
        super().__init__(Text("{cause} {remedy}", cause=cause, remedy=remedy) if remedy else cause)


def check_channel_count(count: int) -> None:
    if count < 1:
        raise Unusable(Text("it has no channels. Export the recording again."))
    if count > MOST_CHANNELS:
        raise Unusable(
            Text(
                "it has {count} channels, and the limit is {limit}. Export only the channels "
                "under test.",
                count=count,
                limit=MOST_CHANNELS,
            )
        )


def check_rate(rate_hz: float) -> None:
    if not 0 < rate_hz <= HIGHEST_RATE_HZ:
        raise Unusable(
            Text(
                "its rate is {rate_hz} samples/s; it must be above 0 and within the limit of "
                "{limit}. Export the recording again.",
                rate_hz=f"{rate_hz:g}",
                limit=HIGHEST_RATE_HZ,
            )
        )


def check_size(size: int, limit: int, remedy: Text = _ONLY_THAT) -> None:
    if size > limit:
        raise Unusable(
            Text(
                "it holds {size} MB, and the limit is {limit} MB.",
                size=size >> 20,
                limit=limit >> 20,
            ),
            remedy,
        )


def check_gaps(segments: int) -> None:
    if segments > MOST_SEGMENTS:
        raise Unusable(
            Text(
                "it has at least {segments} gaps, and the limit is {limit}. Find out why "
                "samples are lost, and record again.",
                segments=segments - 1,
                limit=MOST_SEGMENTS,
            )
        )
