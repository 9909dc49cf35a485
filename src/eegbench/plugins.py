"""Standards, drivers and the simulator, found through entry points: ours and a lab's alike."""

import difflib
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from eegbench.errors import InputError
from eegbench.language.text import Text


@cache
def _installed() -> dict[str, dict[str, EntryPoint]]:
    instruments = ("generators", "relays", "dc_sources", "voltmeters")
    groups = ("standards", "procedures", *instruments, "simulators")
    every = entry_points()
    return {
        group: {each.name: each for each in every.select(group=f"eegbench.{group}")}
        for group in groups
    }


def names(group: str) -> list[str]:
    return sorted(_installed()[group])


def load(group: str, name: str, what: Text | str) -> Any:
    """Load one plug-in. `what` begins the message if there is none of that name."""
    if name not in _installed()[group]:
        close = difflib.get_close_matches(name.lower(), names(group), n=1)
        text = Text("{what} {name} is unknown.", what=what, name=repr(name))
        hint = [Text("Did you mean {name}?", name=each) for each in close]
        for each in (*hint, Text("Known: {names}.", names=", ".join(names(group)))):
            text = Text("{first} {second}", first=text, second=each)
        raise InputError(text)
    return _installed()[group][name].load()
