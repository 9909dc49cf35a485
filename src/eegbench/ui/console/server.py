"""Serves the console on loopback: who may enter, its addresses, and what becomes of an error."""

import errno
import logging
import secrets
import socket
import sys
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from eegbench.documents.fonts import packaged_files
from eegbench.documents.wording import say
from eegbench.errors import BenchError, InputError, failure_text
from eegbench.language.text import LANGUAGES, Language, Text
from eegbench.readouts.pictures.tracing.files import MOST_PAGES
from eegbench.ui.console.archive import NotFound
from eegbench.ui.console.fields import BadBox
from eegbench.ui.console.page_request import PageRequest, Unconfirmed
from eegbench.ui.console.pages import charts, earlier, live, rack, results, review, start
from eegbench.ui.console.prompt_board import BadCell
from eegbench.ui.console.station import Station

LARGEST_FORM = 2**20  # bytes
LARGEST_UPLOAD = 2**31
UPLOADS = "/files"  # the end of the one path that takes them

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "font-src 'self'; img-src data:; form-action 'self'; base-uri 'none'; "
        "frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True)
class Guard:
    """The token goes in each address. A cookie would be sent to every other local port too."""

    app: ASGIApp
    token: str
    port: int
    language: Language = "en"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = self._refusal(Request(scope))
        answer = self.app
        if refusal:
            answer = PlainTextResponse(say(refusal[0], self.language), refusal[1])
        await answer(scope, receive, send_with_headers)

    def _refusal(self, request: Request) -> tuple[Text, int] | None:
        headers, port = request.headers, "" if self.port == 80 else f":{self.port}"
        host = headers.get("host")
        if host not in (f"127.0.0.1{port}", f"localhost{port}"):
            return Text("The console answers only at the address that it printed."), 403
        if any(origin != f"http://{host}" for origin in headers.getlist("origin")):
            return Text("The console takes no request from another site."), 403
        given = request.query_params.get("token", "")
        if not secrets.compare_digest(given.encode(errors="replace"), self.token.encode()):
            return Text(
                "Open the whole address that the console printed in its terminal, with its token."
            ), 403
        if "transfer-encoding" in headers:
            return Text("The request must state its length."), 411
        most = LARGEST_UPLOAD if request.scope["path"].endswith(UPLOADS) else LARGEST_FORM
        if int(headers.get("content-length", 0)) > most:
            return Text(
                "The console takes at most {limit} MB at a time. Send fewer or smaller files.",
                limit=most >> 20,
            ), 413
        return None


_TYPES = {".js": "text/javascript", ".css": "text/css", ".otf": "font/otf", ".ttf": "font/ttf"}
_FACES = {  # by language: its font's file, and the characters for which other pages fetch it
    "fa": ("NotoSansArabic", "U+0600-06FF, U+200C-200F, U+FB50-FDFF, U+FE70-FEFF"),
    "zh": ("NotoSansSC", "U+2E80-9FFF, U+F900-FAFF, U+FF00-FFEF"),
}


def static(request: PageRequest) -> Response:
    """The media type is stated, as Windows' registry may have it wrong."""
    name = request.http.path_params["name"]
    if (path := _files().get(name)) is None:
        raise NotFound(Text("{path}: there is no such file.", path=name))
    kept = {"Cache-Control": "private, max-age=86400"} if path.suffix in (".otf", ".ttf") else {}
    return FileResponse(path, media_type=_TYPES[path.suffix], headers=kept)


def font_faces(request: PageRequest) -> Response:
    """The fonts of the extra `fonts`, for a computer that has none for these scripts."""
    rules = (
        f'@font-face {{ font-family: "eegbench {language}";'
        f' src: url("{request.url("static", name)}");'
        f" unicode-range: {'U+0-FFFF' if language == request.language else characters}; }}\n"
        for language, (start, characters) in _FACES.items()
        for name in _files()
        if name.startswith(start)
    )
    return Response("".join(rules), media_type="text/css")


@cache
def _files() -> dict[str, Path]:
    own = Path(str(files("eegbench.ui.console") / "static")).iterdir()
    return {each.name: each for each in (*own, *packaged_files()) if each.suffix in _TYPES}


Handler = Callable[[PageRequest], Response]

_LOOKS: dict[str, Handler] = {
    "/": start.page,
    "/static/{name}": static,
    "/fonts.css": font_faces,
    "/parts": live.parts,
    "/rack": rack.page,
    "/runs": earlier.page,
    "/due": earlier.due,
    "/compare": earlier.comparison,
    "/runs/{run}/history": earlier.history,
    "/runs/{run}/withdrawn/{name}": results.withdrawn_document,
    "/runs/{run}": results.page,
    "/runs/{run}/correction": review.correction,
    "/runs/{run}/export.xml": review.exported_file,
    "/runs/{run}/chart": charts.page,
    "/runs/{run}/cell": results.cell,
    "/runs/{run}/documents/{name}": results.document,
}
_ACTIONS: dict[str, Handler] = {
    "/draft": live.draft,
    "/eut": start.eut_fields,
    "/eut/keep": start.keep_model,
    "/rack/save": rack.save,
    "/rack/load": rack.load,
    "/procedure": start.load_procedure,
    "/plan": start.plan,
    "/check": start.check,
    "/start": start.start,
    "/reply": live.reply,
    "/stop": live.stop,
    "/alone": live.leave,
    "/runs/{run}/resume": results.resume,
    "/runs/{run}/repeat": results.repeat,
    "/runs/{run}/vouch": results.confirm_rack,
    "/runs/{run}/chart/correct": charts.correct,
    "/runs/{run}/amend": review.correct,
    "/runs/{run}/approve": review.approval,
    "/runs/{run}/withdraw": review.withdrawal,
    "/runs/{run}/export": review.export,
    "/runs/{run}/reissue": results.reissue,
    f"/runs/{{run}}{UPLOADS}": results.take_files,
}


def application(station: Station, token: str, language: Language) -> Starlette:
    def endpoint(handler: Handler) -> Callable[[Request], Awaitable[Response]]:
        async def respond(http: Request) -> Response:
            asked = http.query_params.get("lang")
            spoken = next((each for each in LANGUAGES if each == asked), language)
            try:
                async with http.form(max_files=MOST_PAGES) as form:
                    request = PageRequest(http, form, station, token, spoken)
                    return await run_in_threadpool(_handled, handler, request)
            except ClientDisconnect:
                return Response(status_code=400)

        return respond

    return Starlette(
        routes=[
            *(Route(path, endpoint(each)) for path, each in _LOOKS.items()),
            *(Route(path, endpoint(each), methods=["POST"]) for path, each in _ACTIONS.items()),
        ]
    )


def _handled(handler: Handler, request: PageRequest) -> Response:
    try:
        return handler(request)
    except Exception as error:
        status = 404 if isinstance(error, NotFound) else 400
        if not isinstance(error, BenchError | OSError):
            status = 500
            logging.getLogger(__name__).exception("A fault in the console")
        message = request.say(failure_text(error))
        if "text/html" in request.http.headers.get("accept", ""):
            return request.page("problem", status, message=message)
        if isinstance(error, Unconfirmed):
            return JSONResponse({"error": message, "confirm": error.fields}, 409)
        cell = error.index if isinstance(error, BadCell) else None
        box = error.name if isinstance(error, BadBox) else None
        return JSONResponse({"error": message, "cell": cell, "box": box}, status)


HOST = "127.0.0.1"
SWITCH_S = 0.0005  # the longest that another thread keeps the rack's from running; Python's is 5 ms
_TAKEN = (errno.EADDRINUSE, errno.EACCES, 10048, 10013)  # the last two are Winsock's
GRACE_S = 5  # for a download or an upload under way


@contextmanager
def serving(station: Station, port: int = 0, language: Language = "en") -> Iterator[str]:
    """Yields the address with its token. On the way out, the rack is made safe first."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        # Windows refuses access to a port that another program holds for itself.
        if error.errno in _TAKEN:
            raise InputError(
                Text(
                    "Port {port} is in use or reserved. Choose another port (`--port`), or let "
                    "eegbench choose one.",
                    port=str(port),
                )
            ) from None
        raise InputError(
            Text(
                "Port {port} cannot be opened: {cause}. Choose another port.",
                port=str(port),
                cause=str(error.strerror),
            )
        ) from None
    _allow_open_files(MOST_PAGES + 256)
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    config = uvicorn.Config(
        Guard(application(station, token, language), token, port, language),
        http="h11",
        ws="none",
        lifespan="off",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=GRACE_S,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="console", daemon=True)
    usual_s = sys.getswitchinterval()
    with listener:
        sys.setswitchinterval(SWITCH_S)
        thread.start()
        try:
            yield f"http://{HOST}:{port}/?token={token}"
        finally:
            station.close()
            server.should_exit = True
            thread.join()
            sys.setswitchinterval(usual_s)


def _allow_open_files(count: int) -> None:
    """Each file of an upload stays open. Linux and macOS allow fewer unless they are asked."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with suppress(ValueError, OSError):
            if 0 <= soft < count:
                resource.setrlimit(resource.RLIMIT_NOFILE, (count, hard))
