"""The pages that look through earlier runs: the list, what is due, and an instrument's drift."""

from datetime import date

from starlette.responses import Response

from eegbench.documents.comparison import HISTORY, compare, drift_blocks, history_blocks
from eegbench.errors import InputError
from eegbench.inputs.files import parse_rack
from eegbench.language.text import Text
from eegbench.planning.bundle import InputFile
from eegbench.ui.console.page_request import PageRequest
from eegbench.ui.console.words import WORDS
from eegbench.workflow.review.finding import Search, matching, what_is_due
from eegbench.workflow.review.recall import corrections_of, history_of, trial

PAGE = 200  # runs
_QUERY = ("find", "due", "used", "since", "until", "latest", "trial")


def page(request: PageRequest) -> Response:
    archive, job, text = request.station.archive, request.station.active, request.field("first")
    first = int(text) if text.isascii() and text.isdecimal() and len(text) < 9 else 0
    query = {key: request.field(key) for key in _QUERY}
    due, since, until = (_day(query[key]) for key in ("due", "since", "until"))
    search = Search(query["find"], due, query["used"], since, until, bool(query["latest"]))
    every = archive.summaries()
    found = matching(archive.root, every, search)
    runs, tried = found[first : first + PAGE], {}
    if query["trial"]:
        corrections = corrections_of(query["trial"].split(";"))
        tried = {each.folder: trial(archive.run(each.folder), corrections) for each in runs}
    unreadable = sum(each.state == "unreadable" for each in every) if search != Search() else 0
    places = {"newer": first - PAGE if first else None, "older": first + PAGE}
    return request.page(
        "runs",
        runs=runs,
        tried=tried,
        narrowed=any(query[key] for key in _QUERY[2:]),
        unsearched=unreadable
        and Text("Runs that cannot be read or searched: {count}.", count=unreadable),
        restricted=lambda run: Text(
            "on {count} of {total} channels",
            count=run.channels - len(run.excluded_channels),
            total=run.channels,
        ),
        span=Text(
            "{first} to {last} of {count}",
            first=first + 1,
            last=first + len(runs),
            count=len(found),
        ),
        others={
            name: request.url("runs", first=str(max(place, 0)), **query)
            for name, place in places.items()
            if place is not None and place < len(found)
        },
        active=job.folder.path.name if job and job.folder else None,
    )


def _day(text: str) -> date | None:
    try:
        return date.fromisoformat(text) if text else None
    except ValueError:
        raise InputError(Text("Give the date as in {example}.", example="2031-06-30")) from None


def due(request: PageRequest) -> Response:
    path, rack = request.station.rack, None
    if path and path.exists():
        rack = parse_rack(InputFile.read(path).data, str(path))
    found = what_is_due(request.station.archive.summaries(), _day(request.field("due")), rack)
    return request.page("due", found=found, today=str(date.today()))


def history(request: PageRequest) -> Response:
    outcomes, left_out = history_of(request.run, request.station.archive.root)
    eut, blocks = outcomes[-1].eut, history_blocks(outcomes, left_out, request.language)
    title = (HISTORY, f"{eut.manufacturer} {eut.model} · {eut.serial}")
    return request.page("comparison", title=title, blocks=blocks)


def comparison(request: PageRequest) -> Response:
    names, archive = request.every("run"), request.station.archive
    if len(set(names)) != 2 or len(names) != 2:
        raise InputError(Text("Tick two runs to compare them."))
    outcomes = [archive.evaluated(archive.run(name)).outcome for name in names]
    before, after = sorted(outcomes, key=lambda each: each.started)
    return request.page(
        "comparison", title=WORDS["comparison"], blocks=drift_blocks(compare(before, after))
    )
