"""The console's addresses, and what becomes of an error at any of them."""

import logging
from collections.abc import Awaitable, Callable

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from eegbench.console.archive import NotFound
from eegbench.console.cells import BadCell
from eegbench.console.guard import UPLOADS
from eegbench.console.pages import earlier, live, results, start
from eegbench.console.station import Station
from eegbench.console.visit import Visit
from eegbench.console.words import failure_text
from eegbench.errors import BenchError
from eegbench.language.text import LANGUAGES, Language

Handler = Callable[[Visit], Response]

_LOOKS: dict[str, Handler] = {
    "/": start.page,
    "/parts": live.parts,
    "/runs": earlier.page,
    "/compare": earlier.comparison,
    "/runs/{run}": results.page,
    "/runs/{run}/cell": results.cell,
    "/runs/{run}/documents/{name}": results.document,
}
_ACTIONS: dict[str, Handler] = {
    "/eut": start.eut_fields,
    "/plan": start.plan,
    "/check": start.check,
    "/start": start.start,
    "/reply": live.reply,
    "/stop": live.stop,
    "/alone": live.leave,
    "/runs/{run}/resume": results.resume,
    "/runs/{run}/repeat": results.repeat,
    "/runs/{run}/vouch": results.vouch,
    "/runs/{run}/reissue": results.reissue,
    f"/runs/{{run}}{UPLOADS}": results.take_files,
}


def application(station: Station, token: str, language: Language) -> Starlette:
    def endpoint(handler: Handler) -> Callable[[Request], Awaitable[Response]]:
        async def respond(request: Request) -> Response:
            asked = request.query_params.get("lang")
            spoken = next((each for each in LANGUAGES if each == asked), language)
            try:
                async with request.form() as form:
                    visit = Visit(request, form, station, token, spoken)
                    return await run_in_threadpool(_handled, handler, visit)
            except ClientDisconnect:
                return Response(status_code=400)

        return respond

    return Starlette(
        routes=[
            *(Route(path, endpoint(each)) for path, each in _LOOKS.items()),
            *(Route(path, endpoint(each), methods=["POST"]) for path, each in _ACTIONS.items()),
            Mount("/static", StaticFiles(packages=[(__package__, "static")])),
        ]
    )


def _handled(handler: Handler, visit: Visit) -> Response:
    try:
        return handler(visit)
    except Exception as error:
        status = 404 if isinstance(error, NotFound) else 400
        if not isinstance(error, BenchError | OSError):
            status = 500
            logging.getLogger(__name__).exception("A fault in the console")
        message = visit.say(failure_text(error))
        if "text/html" in visit.request.headers.get("accept", ""):
            return visit.page("problem", status, message=message)
        cell = error.index if isinstance(error, BadCell) else None
        return JSONResponse({"error": message, "cell": cell}, status)
