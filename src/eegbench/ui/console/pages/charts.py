"""The pages of a run's chart, one at a time, with what was read on each and its corrections."""

from starlette.responses import JSONResponse, Response

from eegbench.documents.chart_review import FORM_WORDS, PageReview, page_reviews, page_svg
from eegbench.language.text import Text
from eegbench.readouts.pictures.source import PictureSource
from eegbench.readouts.pictures.tracing.pages import preview
from eegbench.readouts.pictures.tracing.stored import PageCorrection, load_page
from eegbench.record.folder import RunFolder
from eegbench.ui.console.archive import NotFound
from eegbench.ui.console.page_request import PageRequest
from eegbench.ui.console.pages.results import edit
from eegbench.workflow.analyze.charts import correct_page, scale_of
from eegbench.workflow.analyze.typed_values import corrected_value, keep_values
from eegbench.workflow.issue.publishing import Publication, publish

WIDTH_PX = 2200


def page(request: PageRequest) -> Response:
    publication = request.station.archive.evaluated(request.run)
    reviews, asked = page_reviews(publication.outcome), request.field("page")
    shown = next((each for each in reviews if asked in ("", str(each.record.number))), None)
    if shown is None:
        raise NotFound(Text("The run has no such page."))
    return request.page(
        "charts",
        run=request.run.name,
        programme=publication.folder.programme,
        words=FORM_WORDS,
        reviews=reviews,
        shown=shown,
        svg=page_svg(shown, _enlarged(PictureSource(publication.folder), shown)),
    )


def correct(request: PageRequest) -> Response:
    def change(folder: RunFolder) -> Publication:
        if text := request.field("value"):
            step, reading, channel = [*request.field("reading").split(":", 2), "", ""][:3]
            keep_values(folder, [corrected_value(folder, _number(step), reading, channel, text)])
        else:
            names = tuple(filter(None, map(str.strip, request.field("traces").split(","))))
            scale, number = scale_of(request.fields), _number(request.field("page"))
            correct_page(
                folder,
                PageCorrection(page=number, dpi=scale.dpi, grid_mm=scale.grid_mm, names=names),
            )
        return publish(folder, request.language)

    edit(request, change)
    address = request.url("runs", request.run.name, "chart", page=request.field("page"))
    return JSONResponse({"go": address})


def _number(text: str) -> int:
    return int(text) if text.isdecimal() and len(text) < 9 else 0


def _enlarged(chart: PictureSource, review: PageReview) -> bytes:
    record = review.record
    found = load_page(chart.file(record.traces)) if record.traces else None
    return preview(chart.file(record.picture), record.index, found, WIDTH_PX)
