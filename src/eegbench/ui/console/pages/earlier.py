"""The list of earlier runs, and the comparison of two."""

from datetime import date

from starlette.responses import Response

from eegbench.documents.comparison import compare, drift_blocks
from eegbench.errors import InputError
from eegbench.language.text import Text
from eegbench.ui.console.page_request import PageRequest

PAGE = 200  # runs


def page(request: PageRequest) -> Response:
    try:
        due = date.fromisoformat(request.field("due")) if request.field("due") else None
        first = max(int(request.field("first") or 0), 0)
    except ValueError:
        raise InputError(Text("Give the date as in {example}.", example="2031-06-30")) from None
    found, job = (
        request.station.archive.summaries(request.field("find"), due),
        request.station.active,
    )
    runs, query = found[first : first + PAGE], {key: request.field(key) for key in ("find", "due")}
    places = {"newer": first - PAGE if first else None, "older": first + PAGE}
    return request.page(
        "runs",
        runs=runs,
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


def comparison(request: PageRequest) -> Response:
    names, archive = request.every("run"), request.station.archive
    if len(set(names)) != 2 or len(names) != 2:
        raise InputError(Text("Tick two runs to compare them."))
    outcomes = [archive.evaluated(archive.run(name)).outcome for name in names]
    before, after = sorted(outcomes, key=lambda each: each.started)
    return request.page("comparison", blocks=drift_blocks(compare(before, after)))
