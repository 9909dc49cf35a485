"""Finds the EUT's channels among the labels of an export."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from eegbench.inputs.numbers import plain

_NEW_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
# The electrodes in the order in which older recorders number them from 1.
_NUMBERED = "fp1 fp2 f3 f4 c3 c4 p3 p4 o1 o2 f7 f8 t7 t8 p7 p8 a1 a2 fz cz pz"
_BY_NUMBER = {str(number): name for number, name in enumerate(_NUMBERED.split(), 1)}
_SCALP = re.compile(r"(fp|af|f|fc|ft|c|t|cp|tp|p|po|o|i)(z|[1-9]|10)")
_AVERAGE = frozenset(("av", "ave", "avg", "avr", "average", "car", "avref", "avgref"))
_LOOKALIKES = str.maketrans("АВЕМОРСТаеорс", "ABEMOPCTaeopc")  # typed on a Cyrillic keyboard
_KIND = re.compile(r"^(eeg|pol|raw|ээг)[ _.:-]*(?=\w)|[ _.:-]+eeg$")
_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")
_CHANNEL = "ch|chan|channel|канал|voie|通道".translate(_LOOKALIKES)
_COUNTED = re.compile(rf"({_CHANNEL})?[ _.-]*0*(\d+)(?![^\W_])")
_JOINT = re.compile(r"[\s_:/.-]+")


@dataclass(frozen=True)
class ChannelMatch:
    index: dict[str, int]  # each channel that was found, with its place among the labels
    missing: tuple[str, ...]
    ambiguous: dict[str, tuple[str, ...]]  # each with its candidates, as "#3 EEG F1-Ref"
    bipolar: tuple[str, ...]  # labels, of those in use, that subtract various scalp electrodes
    average: tuple[str, ...]  # and those that subtract the average


@dataclass(frozen=True)
class Derivation:
    """What a label says. The amplifier's own channel 3, as in "Ch3", is "ch3"."""

    electrode: str
    reference: str

    @classmethod
    def of(cls, label: str) -> "Derivation":
        text = _KIND.sub("", _folded(label))
        text = _BRACKETS.sub(r" \1", text).strip(" .")
        if counted := _COUNTED.match(text):
            text = f"{'ch' if counted[1] else ''}{counted[2]}{text[counted.end() :]}"
        first, *others = [part for part in _JOINT.split(text) if part != "eeg"] or [""]
        if others and first.isalpha() and re.fullmatch(r"\d+|z", others[0]):  # "Fp 1"
            first += others.pop(0)
        second = others[0] if others else ""
        return cls(_NEW_NAMES.get(first, first), _NEW_NAMES.get(second, second))

    @property
    def site(self) -> str:
        """The electrode, with an older recorder's numbers turned into names."""
        return _BY_NUMBER.get(self.electrode, self.electrode)

    @property
    def bipolar(self) -> bool:
        return bool(_SCALP.fullmatch(self.reference))

    @property
    def average(self) -> bool:
        return self.reference in _AVERAGE


def identity(name: str) -> str:
    """Equal for two names of one channel, such as T3, t7 and 13."""
    derivation = Derivation.of(name)
    if not _is_electrode(derivation):
        return _folded(name)
    return f"{derivation.site}-{derivation.reference}".rstrip("-")


def match_channels(
    wanted: Sequence[str], labels: Sequence[str], explicit: Mapping[str, str]
) -> ChannelMatch:
    """`explicit` maps a wanted name to a label, or to "#3" for the third signal."""
    stated = {identity(name): label for name, label in explicit.items()}
    found = {
        name: _as_stated(stated[identity(name)], labels)
        for name in wanted
        if identity(name) in stated
    }
    taken = {places[0] for places in found.values() if len(places) == 1}
    free = {i: (_folded(each), Derivation.of(each)) for i, each in enumerate(labels)}
    free = {i: each for i, each in free.items() if i not in taken}
    found = {name: found[name] if name in found else _by_name(name, free) for name in wanted}

    claims = Counter(places[0] for places in found.values() if len(places) == 1)
    index = {
        name: places[0]
        for name, places in found.items()
        if len(places) == 1 and claims[places[0]] == 1
    }
    used = [labels[i] for i in sorted({i for places in found.values() for i in places})]
    common = len({Derivation.of(label).reference for label in used}) == 1
    return ChannelMatch(
        index,
        tuple(name for name, places in found.items() if not places),
        {
            name: tuple(f"#{i + 1} {labels[i]}" for i in places)
            for name, places in found.items()
            if places and name not in index
        },
        tuple(label for label in used if Derivation.of(label).bipolar and not common),
        tuple(label for label in used if Derivation.of(label).average),
    )


def _folded(label: str) -> str:
    text = unicodedata.normalize("NFKC", plain(label))
    return " ".join(text.translate(_LOOKALIKES).casefold().split())


def _is_electrode(derivation: Derivation) -> bool:
    """Whether the rest of the label is a suffix. In "EOG left" it is part of the name."""
    return bool(re.fullmatch(r"[a-z]{0,4}\d+h?|[a-z]{1,3}z", derivation.electrode))


def _as_stated(label: str, labels: Sequence[str]) -> list[int]:
    if same := [i for i, each in enumerate(labels) if each == label]:
        return same
    if place := re.fullmatch(r"# ?([0-9]{1,5})", plain(label)):
        return [int(place[1]) - 1] if 1 <= int(place[1]) <= len(labels) else []
    return [i for i, each in enumerate(labels) if _folded(each) == _folded(label)] or [
        i for i, each in enumerate(labels) if identity(each) == identity(label)
    ]


def _by_name(name: str, labels: Mapping[int, tuple[str, Derivation]]) -> list[int]:
    """The labels that fit best: spelt alike, then the same electrode, then the same number."""
    text, ours = _folded(name), Derivation.of(name)
    if same := [i for i, (folded, _) in labels.items() if folded == text]:
        return same
    from_zero = any(each.electrode in ("0", "ch0") for _, each in labels.values())
    tests: list[Callable[[Derivation], bool]] = []
    if ours.reference or not _is_electrode(ours):
        tests.append(lambda theirs: theirs == ours)
    if _is_electrode(ours):
        tests.append(lambda theirs: theirs.electrode == ours.electrode)
    if _is_electrode(ours) and not from_zero:
        number = ours.electrode.removeprefix("ch")
        tests.append(lambda theirs: theirs.site == ours.site)
        tests.append(lambda theirs: theirs.electrode.removeprefix("ch") == number)
    for test in tests:
        fitting = [i for i, (_, theirs) in labels.items() if test(theirs)]
        if ours.bipolar:
            fitting = [i for i in fitting if labels[i][1].reference == ours.reference]
        referred = [i for i in fitting if not (labels[i][1].bipolar or labels[i][1].average)]
        if fitting:
            return referred or fitting
    return []
