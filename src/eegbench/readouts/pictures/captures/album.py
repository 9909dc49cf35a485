"""The pictures of the screen that a run holds: which of them serve for each step and channel, and
why the others do not.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import PurePosixPath
from statistics import median

from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.planning import captures as layout
from eegbench.planning.captures import Capture
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.standard import Remark
from eegbench.readouts.pictures.captures.reading import Part, Seen, read_capture
from eegbench.readouts.pictures.captures.settings import ShownSettings
from eegbench.readouts.pictures.captures.stretches import Stretch
from eegbench.readouts.samples.locating.exports import Export
from eegbench.record.folder import RunFolder

_SEEN: dict[object, Seen] = {}  # One command evaluates a run several times.
MOST_KEPT = 256
SAME_SCALE = 0.04  # Pictures whose amplitude scales are this close were taken at one sensitivity.


@dataclass(frozen=True)
class Shown:
    """A step on one channel, as one or more pictures show it."""

    parts: tuple[Part, ...]
    why: Text | None = None  # there are none


class Album:
    def __init__(
        self, folder: RunFolder, exports: Sequence[Export], stretches: Sequence[Stretch]
    ) -> None:
        self._folder, self._exports, self._stretches = folder, exports, stretches
        self._eut, self._entries = folder.programme.setup.eut, tuple(folder.history.captures)
        self.shown = cache(self._choose)

    def remarks(self) -> Iterator[Remark]:
        """What the pictures' readings rest on, and why a picture was of no use."""
        steps = [each.numbered for stretch in self._stretches for each in stretch.steps]
        used = [
            part
            for numbered in steps
            for name in layout.channels_read(self._folder.programme, numbered)
            for part in self.shown(numbered, name).parts
        ]
        pictures = {each.picture for each in used}
        for low_pass_hz in {each.step.settings.low_pass_hz for each in steps}:
            pictures.update(self.settings.close_pictures(low_pass_hz))
        if used:
            text = Text(
                "The display's filters were measured on these pictures of the screen: {pictures}. "
                "Their time scale comes from the test signal in the export. Their amplitude "
                "scale comes from the export too, in the band that the filters pass, so the size "
                "of a millimetre on the screen was not tested.",
                pictures=", ".join(sorted(pictures)),
            )
            yield Remark(text)
            text = Text(
                "Two filter settings can look alike on a picture. Where a picture shows nothing "
                "else, it rests on the verifier's word that the filters were set as asked."
            )
            yield Remark(text)
        warnings = {e.picture: said for e in used if (said := self.settings.warning(e))}
        yield from (Remark(each, "warning") for each in warnings.values())
        for seen in self._seen:
            if seen.picture not in pictures and (why := self._why_unused(seen)):
                yield Remark(_named(seen.picture, why), "warning")

    @cached_property
    def _seen(self) -> list[Seen]:
        """Every page, the latest first."""
        if not self._entries:
            return []
        stretches = self._stretches
        against = (
            self._eut.model_dump_json(),
            *(each.entry.model_dump_json() for each in self._exports),
            *((e.numbered.key, e.start, e.stop) for stretch in stretches for e in stretch.steps),
        )
        names = [PurePosixPath(each.path).name for each in self._entries]
        pages = {}
        for entry, name in zip(self._entries, names, strict=True):
            self._folder.verify(entry.files)
            name = name if names.count(name) == 1 else entry.path
            for index in range(entry.pages):
                page = f"{name} ({index + 1})" if entry.pages > 1 else name
                pages[entry.files[entry.path], page, against] = (
                    self._folder.path / entry.path,
                    index,
                )
        found = {
            key: _SEEN.get(key) or read_capture(*page, key[1], stretches, self._eut)
            for key, page in pages.items()
        }
        if len(_SEEN) > MOST_KEPT:
            _SEEN.clear()
        _SEEN.update(found.items())
        return [found[key] for key in reversed(pages)]

    @cached_property
    def settings(self) -> ShownSettings:
        steps = (e.numbered.step for s in self._stretches for e in (*s.steps, *s.squares))
        sines_only = not any(map(layout.shows_low_pass, steps))
        return ShownSettings(self._eut, self._seen, sines_only=sines_only)

    def needs_closer(self, numbered: NumberedStep, channels: Sequence[str]) -> bool:
        """Whether a picture has shown enough of the step, and was too coarse for a value.

        So may be one that seems to show another setting, while a close one shows the right one.
        """
        seen_on = self.settings.is_seen_on(numbered.step.settings.low_pass_hz)
        parts = (part for name in channels for part in self._parts(numbered, name))
        return any(numbered.key in each.unproven for each in self._seen) or any(
            each.problem or (seen_on and self.settings.problem(each))
            for each in parts
            if each.seconds >= min(layout.needed_s(numbered.step), 2)
        )

    def is_brought(self, stretch: Stretch, page: Capture, lacking: layout.Steps) -> bool:
        """Whether sound pictures show this one of the pages that a long step needs."""
        numbered = next(e.numbered for e in stretch.steps if e.numbered.number in page.steps)
        if numbered.step.stimulus or numbered not in lacking:
            return False
        (start_s, _), names = lacking[numbered]
        tenths = set(range(*(round(10 * (e - start_s)) for e in (page.start_s, page.stop_s))))
        return all(
            len(tenths.difference(*(e.tenths for e in self._sound(numbered, name))))
            < len(tenths) / 10
            for name in names
            if name in page.channels
        )

    def _parts(self, numbered: NumberedStep, channel: str) -> list[Part]:
        return [part for each in self._seen if (part := each.parts.get((numbered.key, channel)))]

    def _sound(self, numbered: NumberedStep, channel: str) -> list[Part]:
        """The parts that can give a value, the finest and latest first."""
        settings, step = self.settings, numbered.step
        parts = self._parts(numbered, channel)
        long = [e for e in parts if not step.stimulus or e.seconds >= layout.needed_s(step)]
        # A coarser picture may hide the wrong setting that a finer one shows.
        wrong = (each for each in long if step.stimulus and settings.other_setting(each))
        least = max(map(_fineness, wrong), default=-9)
        sound = [each for each in long if _fineness(each) >= least and not settings.problem(each)]
        return sorted(sound, key=lambda each: -_fineness(each))

    def _choose(self, numbered: NumberedStep, channel: str) -> Shown:
        """The first sound parts that show enough. Those whose filters are as asked go before."""
        parts, needed_s = self._parts(numbered, channel), layout.needed_s(numbered.step)
        sound = self._sound(numbered, channel)
        for alike in ([each for each in sound if self.settings.is_as_asked(each)], sound):
            covered, chosen = set[int](), []
            for part in alike:
                if part.tenths - covered:
                    covered |= part.tenths
                    chosen.append(part)
                if len(covered) >= 10 * needed_s - 1:
                    rest = (
                        e for e in alike if len(e.tenths - covered) > 10 and not e.step.stimulus
                    )
                    return Shown((*chosen, *rest))
        for part in sorted(parts, key=lambda each: -round(each.seconds)):
            if part.seconds >= min(needed_s, 2) and (problem := self.settings.problem(part)):
                return Shown((), _named(part.picture, problem))
        if not parts:
            return Shown(())
        text = Text(
            "The pictures show too little of this step: {needed} of it are needed.",
            needed=figure(needed_s, "s", 2),
        )
        return Shown((), text)

    def _why_unused(self, seen: Seen) -> Text | None:
        """None for a sound picture that a later one has replaced."""
        parts = sorted(seen.parts.values(), key=lambda each: -each.seconds)
        if seen.close and not seen.unproven and not any(each.seconds >= 1 for each in parts):
            return Text(
                "it does not show the low-pass that was asked for. Set the viewer's filters, and "
                "capture it again. If they were set so, type the readings on the worksheet."
            )
        return seen.problem or (self.settings.problem(parts[0]) if parts else None)

    def rescaling(self, part: Part) -> float:
        """Pictures that were taken at one sensitivity share their scale, and so its error."""
        scales = (each.px_per_uv for each in self._seen if each.px_per_uv)
        alike = [each for each in scales if abs(each / part.px_per_uv - 1) < SAME_SCALE]
        return part.px_per_uv / median(alike or [part.px_per_uv])


def _fineness(part: Part) -> int:
    return round(math.log2(part.px_per_s / 120))


def _named(picture: str, cause: Text) -> Text:
    return Text("{place}: {cause}", place=picture, cause=cause)
