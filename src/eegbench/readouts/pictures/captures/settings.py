"""Which settings of the viewer's filters the pictures of a run show.

A wrong setting is the verifier's mistake, and must neither fail the EUT nor hide a faulty filter.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache

from eegbench.inputs.eut import Eut
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.planning.captures import describe_filters, lines_hz
from eegbench.readouts.pictures.captures.fitting import LABEL, TWICE_FIRST, WORSE, Display
from eegbench.readouts.pictures.captures.reading import Part, Seen
from eegbench.readouts.pictures.captures.viewer import HIGH_PHASE, LOW_PHASE, label_hz

Filters = tuple[float | None, float | None]  # the time constant and the low-pass

BEYOND_DOUBT = 4 * WORSE
FAR_OFF = 1.2  # the ratio to its label at which a causal filter's corner is plainly another


class ShownSettings:
    def __init__(self, eut: Eut, pictures: Sequence[Seen], *, sines_only: bool) -> None:
        """A partial run of `sines_only` has nothing that shows a low-pass plainly."""
        self._enough = WORSE / 2 if sines_only else BEYOND_DOUBT
        self._eut, self._pictures = eut, pictures
        self._parts = [part for each in pictures for part in each.parts.values()]
        self.is_seen_on = cache(self._is_seen_on)

    def problem(self, part: Part) -> Text | None:
        """Why a part gives no value, if it gives none."""
        if part.problem is None and (seen := self.other_setting(part)):
            return Text(
                "it shows {seen}, where this step needs {wanted}. Set the viewer's filters, and "
                "capture it again. If they were set so, type the readings on the worksheet.",
                seen=describe_filters(*seen),
                wanted=describe_filters(*_asked(part)),
            )
        if part.problem is None and (other := self._contradicting(part)):
            return Text(
                "it shows the filters 3 dB down at {low} and {high}, but {picture} shows that they "
                "work as they should. Check that the viewer is set to {filters}, and capture it "
                "again.",
                picture=other.picture,
                **_corners(part),
            )
        return part.problem

    def warning(self, part: Part) -> Text | None:
        """For a part that is judged although its filters are like none of the EUT's."""
        if not self._unlisted(part):
            return None
        return Text(
            "{picture} shows the filters 3 dB down at {low} and {high}. The EUT file lists no "
            "such setting, so it was judged as {filters}. It rests on the verifier's word that "
            "this was set. If it was not, set it and capture the page again.",
            picture=part.picture,
            **_corners(part),
        )

    def is_as_asked(self, part: Part) -> bool:
        return self._shown(part) == _asked(part)

    def other_setting(self, part: Part) -> Filters | None:
        if part.problem:
            return None
        asked = _asked(part)
        constant, corner = (s or a for s, a in zip(self._shown(part), asked, strict=True))
        return None if (constant, corner) == asked else (constant, corner)

    def close_pictures(self, low_pass_hz: float | None) -> Iterator[str]:
        """Those that show this low-pass, as far as the export holds anything for it to remove."""
        for each in self._pictures:
            if not (low_pass_hz and (display := each.close)):
                continue
            ratio = display.corners_hz[1] / label_hz(low_pass_hz, high=False)
            if (
                1 / TWICE_FIRST < ratio < TWICE_FIRST
                and (ratio < FAR_OFF or self._evidence(display, low_pass_hz) > -WORSE / 2)
                and _setting(display, low_pass_hz, self._eut.low_pass, high=False) == low_pass_hz
            ):
                yield each.picture

    def _is_seen_on(self, low_pass_hz: float | None) -> bool:
        """Slow waves look nearly the same when it is off, and then a faulty one would pass."""
        if not low_pass_hz or math.isinf(low_pass_hz) or any(self.close_pictures(low_pass_hz)):
            return True
        # What each of the other pictures shows only faintly adds up.
        displays = {
            each.display
            for each in self._parts
            if each.fits and _asked(each)[1] == low_pass_hz
            if self._shown(each)[1] in (low_pass_hz, None) and not self._contradicting(each)
        }
        faint = (self._evidence(e, low_pass_hz) / e.comparison.pen_px**2 for e in displays)
        return sum(faint) > self._enough

    def _evidence(self, display: Display, low_pass_hz: float) -> float:
        """By how much worse the picture fits without a low-pass than with this or a faulty one."""
        if math.isinf(low_pass_hz):
            return 0.0
        off_hz = _labels_hz(low_pass_hz, self._eut.low_pass, high=False)[math.inf]
        own = min(display.worse(low_pass_hz, high=False), WORSE)
        return display.worse(off_hz, high=False, off=True) - own

    def _shown(self, part: Part) -> Filters:
        constant, corner = _asked(part)
        if constant and not _is_above_high_pass(part, constant):
            constant = _setting(part.display, constant, self._eut.time_constants, high=True)
        return constant, corner and _setting(part.display, corner, self._eut.low_pass, high=False)

    def _unlisted(self, part: Part) -> list[int]:
        """Its filters that are plainly like no setting: 0 is the high-pass, and 1 the low-pass."""
        found = []
        for which, (seen, asked) in enumerate(zip(self._shown(part), _asked(part), strict=True)):
            if asked and seen is None:
                ratio = part.display.corners_hz[which] / label_hz(asked, high=not which)
                causal = part.display.is_causal(high=not which)
                most = FAR_OFF if causal else TWICE_FIRST
                found += [] if 1 / most < ratio < most else [which]
        return found

    def _contradicting(self, part: Part) -> Part | None:
        """A faulty filter looks the same on every picture of its setting. A mistake need not."""
        for which in self._unlisted(part):
            asked, hertz = _asked(part)[which], part.display.corners_hz[which]
            for other in self._parts:
                if (
                    (other.channel, other.problem) == (part.channel, None)
                    and _asked(other)[which] == asked == self._shown(other)[which]
                    and other.display.worse(hertz, high=not which) > BEYOND_DOUBT
                ):
                    return other
        return None


def _asked(part: Part) -> Filters:
    return part.step.settings.time_constant_s, part.step.settings.low_pass_hz


def _labels_hz(asked: float, listed: Sequence[float], *, high: bool) -> dict[float, float]:
    """The corner of each setting. A filter that is off has its corner well beyond them all."""
    labels = {each: label_hz(each, high=high) for each in (asked, *listed) if each < math.inf}
    if labels:
        labels[math.inf] = min(labels.values()) / 2.5 if high else 1.5 * max(labels.values())
    return labels


def _setting(
    display: Display, asked: float, listed: Sequence[float], *, high: bool
) -> float | None:
    """The time constant or the low-pass that was set, as far as the picture tells.

    It is math.inf for a filter that was off, and None for one that is like no setting.
    """
    if not (labels := _labels_hz(asked, listed, high=high)):
        return asked
    seen_hz = (max if high else min)(display.corners_hz[not high], labels[math.inf])
    apart = {each: abs(math.log(seen_hz / hertz)) for each, hertz in labels.items()}

    def worse(setting: float) -> float:
        if apart[setting] < math.log(LABEL):
            return 0.0
        return display.worse(labels[setting], high=high, off=setting == math.inf)

    other = min(labels.keys() - {asked}, key=apart.__getitem__, default=asked)
    far = apart[asked] > math.log(TWICE_FIRST) and apart[other] < math.log(LABEL)
    if far and display.comparison.quiet and not high:
        return other  # Noise shows a low-pass so plainly that no further fit is needed.
    if (own := worse(asked)) < WORSE * display.comparison.pen_px:  # A broad pen misleads more.
        return asked
    # Where a picture shows a causal corner so plainly, only a label at that corner will do.
    plain = own > 2 * BEYOND_DOUBT and display.values[HIGH_PHASE if high else LOW_PHASE] > 0.7
    if plain and not display.comparison.quiet and apart[other] > 1.7 * math.log(LABEL):
        return None
    return other if worse(other) < min(WORSE + own / 300, own - WORSE / 2) else None


def _is_above_high_pass(part: Part, constant_s: float) -> bool:
    """Whether it is a sine too fast for the time constant, as asked or as seen, to matter."""
    corner_hz = max(part.display.corners_hz[0], label_hz(constant_s, high=True))
    return len(lines := lines_hz(part.step)) == 1 and lines[0] > 15 * corner_hz


def _corners(part: Part) -> dict[str, Text | str]:
    low, high = (figure(each, "Hz", 2) for each in part.display.corners_hz)
    return {"low": low, "high": high, "filters": describe_filters(*_asked(part))}
