"""The pages of a run's chart, one at a time, with what was read on each and its corrections."""

from starlette.responses import JSONResponse, Response

from eegbench.documents.chart_review import FORM_WORDS, PageReview, page_reviews, page_svg
from eegbench.documents.particulars import statement
from eegbench.language.figures import Figures
from eegbench.language.text import Text
from eegbench.readouts.pictures.source import PictureSource
from eegbench.readouts.pictures.tracing.pages import preview
from eegbench.readouts.pictures.tracing.stored import PageCorrection, load_page
from eegbench.record.entries import Typed
from eegbench.record.folder import RunFolder
from eegbench.ui.console.archive import NotFound
from eegbench.ui.console.page_request import PageRequest
from eegbench.ui.console.pages.results import add_evidence, state_of
from eegbench.ui.console.words import WORDS
from eegbench.workflow.analyze.charts import correct_page, scale_of
from eegbench.workflow.analyze.typed_values import corrected_value, keep_values
from eegbench.workflow.issue.publishing import at_stake

WIDTH_PX = 2200
FAR = 4  # times the value that was read, beyond which a correction is queried


def page(request: PageRequest) -> Response:
    publication = request.station.archive.evaluated(request.run)
    reviews, asked = page_reviews(publication.outcome), request.field("page")
    shown = next((each for each in reviews if asked in ("", str(each.record.number))), None)
    if shown is None:
        raise NotFound(Text("The run has no such page."))
    return request.page(
        "charts",
        **state_of(publication.folder),
        outcome=publication.outcome,
        statement=statement(publication.outcome),
        programme=publication.folder.programme,
        words=FORM_WORDS,
        reviews=reviews,
        shown=shown,
        svg=page_svg(shown, _enlarged(PictureSource(publication.folder), shown)),
    )


def correct(request: PageRequest) -> Response:
    def change(folder: RunFolder) -> None:
        if text := request.field("value"):
            step, reading, channel = [*request.field("reading").split(":", 2), "", ""][:3]
            entry = corrected_value(folder, _number(step), reading, channel, text)
            if query := _query(request, entry):
                stake = [warning] if (warning := at_stake(folder)) else []
                request.confirm(Text.joined([query, *stake, WORDS["go_on"]]))
            keep_values(folder, [entry.model_copy(update={"doubtful": ()})])
        else:
            names = tuple(filter(None, map(str.strip, request.field("traces").split(","))))
            scale, number = scale_of(request.fields), _number(request.field("page"))
            correct_page(
                folder,
                PageCorrection(page=number, dpi=scale.dpi, grid_mm=scale.grid_mm, names=names),
            )

    add_evidence(request, change)
    address = request.url("runs", request.run.name, "chart", page=request.field("page"))
    return JSONResponse({"go": address})


def _query(request: PageRequest, entry: Typed) -> Text | None:
    """A correction seldom moves a value far, whereas a typing error does."""
    outcome = request.station.archive.evaluated(request.run).outcome
    every = (each for review in page_reviews(outcome) for each in review.taken)
    found = next((each.value for each in every if each.name == request.field("reading")), None)
    typed, value = next(iter(entry.values.values())), request.field("value")
    if found and found.value and not 1 / FAR < (typed or 0) / found.value < FAR:
        shown = Figures(f"{found.value:.4g}" if found.mm is None else f"{found.mm:g} mm")
        return Text("You typed {name}, and the page shows {value}.", name=value, value=shown)
    return Text("{name} is implausible.", name=value) if entry.doubtful else None


def _number(text: str) -> int:
    return int(text) if text.isdecimal() and len(text) < 9 else 0


def _enlarged(chart: PictureSource, review: PageReview) -> bytes:
    record = review.record
    found = load_page(chart.file(record.traces)) if record.traces else None
    return preview(chart.file(record.picture), record.index, found, WIDTH_PX)
