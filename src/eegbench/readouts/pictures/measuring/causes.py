"""Why a length was not taken, or a page is in doubt. Stored in English, and shown translated."""

from eegbench.language.text import Text

_TEXTS: dict[str, Text] = {}


def _stored(text: Text) -> str:
    _TEXTS[text.message] = text
    return text.message


def worded(cause: str) -> Text | str:
    return _TEXTS.get(cause, cause)


FLAT = _stored(Text("The trace is flat."))
NO_SUCH_SIGNAL = _stored(Text("The trace shows no such signal."))
TOO_SHORT = _stored(Text("Too little of the trace is seen."))
TOO_DENSE = _stored(Text("The strokes run together."))
UNSTEADY = _stored(Text("The trace varies, or other ink touches it."))
NO_DECAY = _stored(Text("The trace hardly decays within the picture."))
NOT_ON_PAGES = _stored(Text("The pages do not show it."))
NO_DATUM = _stored(Text("It lies on two pages, with no time marker's line to join them."))

FOREIGN = _stored(Text("The page's marks are not those of this run."))
UNPLACED = _stored(Text("The page has no whole mark, and its place is not known."))
ASSUMED = _stored(Text("The page has no mark, and may belong to another repeat of its step."))
MISFED = _stored(Text("The page's marks are not as far apart as they were played."))
UNNAMED = _stored(Text("The page does not show which channels its traces are. Name them."))
PARTIAL = _stored(Text("The page lacks some channels. Check its traces' names."))
