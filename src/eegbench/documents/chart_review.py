"""Each page of a chart with the traces that were found and the lengths that were taken."""

import base64
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape
from pathlib import PurePosixPath

from eegbench.documents.wording import Words, printable, say
from eegbench.evaluation.model import Outcome
from eegbench.language.text import Language, Text
from eegbench.readouts.pictures.measuring.lengths import worded
from eegbench.readouts.pictures.source import PictureSource
from eegbench.readouts.pictures.tracing.stored import ChartValue, PageRecord
from eegbench.record.entries import Typed

TITLE = Text("Pages of the chart")
KEY = Text(
    "Blue and green are the traces that were found, and grey is other ink. Red lines are the "
    "lengths that were taken, in mm. Pages that need a check come first."
)
FORM_WORDS = {
    "title": TITLE,
    "key": KEY,
    "traces": Text("Channels of the traces, from the top"),
    "dpi": Text("Scanner's resolution, dpi"),
    "grid": Text("Pitch of the finest grid"),
    "reading": Text("Reading"),
    "value": Text("Value, as on the worksheet"),
}
MOST_BYTES = 24 * 2**20  # of pictures within the report; the others are links
_RED = "#c4160c"
_LABEL_MM = (9.0, 3.0)  # the room that one needs


@dataclass(frozen=True)
class Taken:
    step: int
    reading: str
    channel: str
    value: ChartValue
    typed: Typed | None  # the row that stands above it

    @property
    def name(self) -> str:
        return f"{self.step}:{self.reading}:{self.channel}"

    def shown(self, number: float | None) -> str:
        """A value of this reading as a length on the paper, which is how it is corrected."""
        if number is None:
            return "-"
        if self.value.mm and self.value.value:
            return f"{number * self.value.mm / self.value.value:.2f} mm"
        return f"{number:.4g}"


@dataclass
class PageReview:
    record: PageRecord
    taken: list[Taken] = field(default_factory=list)
    corrected: bool = False
    fails: bool = False

    @property
    def title(self) -> Text:
        name, index = PurePosixPath(self.record.picture).name, self.record.index
        file = printable(f"{name} [{index + 1}]" if index else name)
        return Text("Page {number}: {file}", number=self.record.number, file=file)

    @property
    def doubts(self) -> list[Words]:
        unresolved = defaultdict(list)
        for each in (e for e in self.taken if e.value.why and not e.value.flat and not e.typed):
            unresolved[each.step, each.value.why].append(each.channel)
        lines: list[Words] = [worded(each) for each in self.record.doubts]
        for (step, why), channels in unresolved.items():
            names = ", ".join(dict.fromkeys(channels))
            lines.append(
                Text(
                    "Step {number}, {channels}: {cause}",
                    number=step,
                    channels=names,
                    cause=worded(why),
                )
            )
        return lines

    @property
    def facts(self) -> list[Words]:
        record, lines = self.record, list[Words]()
        if record.scale:
            lines.append(Text("Scale: {scale}.", scale=record.scale))
        if record.steps:
            first, last = min(record.steps), max(record.steps)
            steps = str(first) if first == last else f"{first}–{last}"
            names = ", ".join(record.names)
            lines.append(Text("Steps {steps}. From the top: {names}.", steps=steps, names=names))
        if self.corrected:
            lines.append(Text("A person has corrected this page's scale or names."))
        for each in self.taken:
            if each.typed and each.value.resolved:
                before, after = map(each.shown, (each.value.value, each.typed.values[each.channel]))
                lines.append(
                    Text(
                        "{place}: read as {before}, corrected to {after}.",
                        place=each.name,
                        before=before,
                        after=after,
                    )
                )
        return lines


def page_reviews(outcome: Outcome) -> list[PageReview]:
    """The doubtful ones first, then those that show a failure."""
    chart = outcome.chart()
    if chart is None or chart.readings is None:
        return []
    corrected = {each.page for each in chart.corrections}
    failed = {step for each in outcome.results if each.verdict == "fail" for step in each.steps}
    reviews = {
        each.number: PageReview(each, [], each.number in corrected, bool(failed & {*each.steps}))
        for each in chart.readings.pages
    }
    for taken in _taken(chart):
        if taken.value.page:
            reviews[taken.value.page].taken.append(taken)
    return sorted(reviews.values(), key=lambda each: (not each.doubts, not each.fails))


def _taken(chart: PictureSource) -> Iterator[Taken]:
    assert chart.readings
    for key, step in chart.readings.steps.items():
        attempt = chart.folder.history.attempts.get(key)
        if attempt is None or attempt.recorded.at != step.recorded:
            continue
        for reading, values in step.readings.items():
            rows = attempt.rows.get(reading, [])
            for channel, value in values.items():
                typed = next((row for row in reversed(rows) if channel in row.values), None)
                yield Taken(attempt.recorded.number, reading, channel, value, typed)


def page_svg(review: PageReview, jpeg: bytes) -> str:
    """It escapes its own text."""
    address = f"data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}"
    wide, high = review.record.size_mm or (297.0, 210.0)
    turn = f' transform="rotate(180 {wide / 2:.1f} {high / 2:.1f})"' * review.record.turned
    lines, labels = [], dict[tuple[float, float], str]()
    for each in (e for e in review.taken if e.value.points and e.value.mm is not None):
        (x0, y0), (x1, y1) = each.value.points[0], each.value.points[-1]
        upright = abs(y1 - y0) > abs(x1 - x0) or abs(abs(y1 - y0) - (each.value.mm or 0)) < 0.5
        ends = (f"M{x0 - 1:.1f} {y:.2f}h2" for y in (y0, y1))
        if not upright:
            ends = (f"M{x:.2f} {y0 - 1.5:.1f}v3" for x in (x0, x1))
        length = f"V{y1:.2f}" if upright else f"H{x1:.2f}"
        title = f"<title>{escape(each.name)} = {each.value.mm:g} mm</title>"
        lines.append(f'<path d="M{x0:.2f} {y0:.2f}{length}{"".join(ends)}">{title}</path>')
        x, y = (x0 + 1.3, min(y0, y1) - 0.3) if upright else (x0 + 1, y0 - 2)
        # A label moves down until it is clear of the others.
        while any(abs(x - a) < _LABEL_MM[0] and abs(y - b) < _LABEL_MM[1] for a, b in labels):
            y += _LABEL_MM[1] / 2
        labels[x, y] = f'<text x="{x:.1f}" y="{y:.1f}">{each.value.mm:.2f}</text>'
    parts = {each.value.where_mm for each in review.taken if each.value.where_mm and not each.typed}
    lines += [f'<path stroke-width="1.5" d="M{a} 1H{b + 0.5}"/>' for a, b in sorted(parts)]
    return (
        f'<svg viewBox="0 0 {wide:.1f} {high:.1f}" role="img" direction="ltr">'
        f'<image href="{address}" width="{wide:.1f}" height="{high:.1f}"{turn}/>'
        f'<g fill="none" stroke="{_RED}" stroke-width=".35">{"".join(lines)}</g>'
        f'<g fill="{_RED}" font-size="2.8" stroke="#fff" stroke-width=".7" paint-order="stroke">'
        f"{''.join(labels.values())}</g></svg>"
    )


def pages_html(outcome: Outcome, language: Language) -> str:
    """A section of report.html, or nothing. It escapes its own text."""
    reviews, chart = page_reviews(outcome), outcome.chart()
    if not reviews or chart is None:
        return ""

    def said(words: Words) -> str:
        return escape(say(words, language))

    parts, room = [f'<h2>{said(TITLE)}</h2><p class="small">{said(KEY)}</p>'], MOST_BYTES
    for review in reviews:
        doubts, name, picture = review.doubts, review.record.preview, ""
        if name and room > 0:
            picture = page_svg(review, chart.file(name).read_bytes())
            room -= len(picture)
        elif name:
            picture = f'<a href="{escape(name)}">{escape(name)}</a>'
        parts += [
            f'<details id="page-{review.record.number}"{" open" * bool(doubts)}>',
            f"<summary>{said(review.title)}</summary>",
            *(f'<p class="undecided">{said(each)}</p>' for each in doubts),
            *(f'<p class="small">{said(each)}</p>' for each in review.facts),
            f"{picture}</details>",
        ]
    return "\n".join(parts)
