"""A console on loopback, and what a page would say to it."""

import http.client
import json
import os
import re
import time
from contextlib import closing, contextmanager
from dataclasses import dataclass
from urllib.parse import parse_qs, urlencode, urlsplit

from eegbench.ui.console import euts
from eegbench.ui.console.prompt_board import PromptBoard
from eegbench.ui.console.server import serving
from eegbench.ui.console.station import Station

PATIENCE_S = int(os.environ.get("EEGBENCH_TEST_PATIENCE", "90"))
EIGHT = "F3 F4 C3 C4 P3 P4 O1 O2"  # the fewest channels that can pass JJG 954


def until(condition):
    """Waits for something that another thread does, and returns it."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)
    return found


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def text(self):
        return self.body.decode()

    @property
    def json(self):
        return json.loads(self.body)


class Client:
    def __init__(self, address):
        self.address, parts = address, urlsplit(address)
        self.port, self.token = parts.port, parse_qs(parts.query)["token"][0]

    def send(self, method, target, body=None, headers=None):
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, PATIENCE_S)) as link:
            link.request(method, target, body, headers or {})
            response = link.getresponse()
            return Reply(response.status, response.headers, response.read())

    def get(self, path, **query):
        return self.send("GET", f"{path}?{urlencode({'token': self.token, **query}, doseq=True)}")

    def post(self, path, lang="", **fields):
        kind = {"Content-Type": "application/x-www-form-urlencoded"}
        target = f"{path}?token={self.token}" + (f"&lang={lang}" if lang else "")
        return self.send("POST", target, urlencode(fields, doseq=True), kind)

    def upload(self, run, files, **fields):
        edge = b"--3c9f1d7e5b"
        named = [(f'name="files"; filename="{name}"', data) for name, data in files.items()]
        named += [(f'name="{name}"', value.encode()) for name, value in fields.items()]
        body = b"".join(
            edge + f"\r\nContent-Disposition: form-data; {head}\r\n\r\n".encode() + data + b"\r\n"
            for head, data in named
        )
        kind = {"Content-Type": f"multipart/form-data; boundary={edge[2:].decode()}"}
        return self.send("POST", f"/runs/{run}/files?token={self.token}", body + edge + b"--", kind)

    def order(self, standard="jjg954", eut=euts.SIMULATED, **changes):
        """The start page's form."""
        chosen = {"standard": standard, "eut": eut}
        return {"kind": "initial"} | chosen | self.post("/eut", **chosen).json["values"] | changes

    def start(self, *arguments, **changes):
        """Returns the run's name."""
        reply = self.post("/start", **self.order(*arguments, **changes))
        assert reply.status == 200, reply.text
        return re.match(r"/runs/([^?]+)", reply.json["go"])[1]


class Console(Client):
    def __init__(self, address, station, alarms):
        super().__init__(address)
        self.station, self.alarms = station, alarms
        self.hands = None  # who is at a rack that the console takes for real

    def question(self):
        """The next one, or None once the rack has finished."""
        job = self.station.job
        found = until(lambda: job.board.question or job.ended.is_set())
        return None if found is True else found

    def answer(self, question, **fields):
        return self.post("/reply", question=question.id, **fields)

    def go_on(self, to=None):
        """Replies as the simulated operator does, up to a prompt with the key `to`."""
        while (question := self.question()) and question.prompt.key != to:
            prompt = question.prompt
            text = self.hands.ask(prompt).text if self.hands else question.suggestion or ""
            cells = text.split() if prompt.kind == "readings" else text
            fields = {"choice": text} if prompt.kind == "choice" else {"cell": cells}
            reply = self.answer(question, **fields)
            assert reply.status == 200, reply.text
        return question

    def finish(self):
        assert self.post("/alone").status == 200
        self.wait()

    def wait(self):
        until(self.station.job.ended.is_set)

    def results(self, run):
        return self.get(f"/runs/{run}/documents/results.json").json

    def journal(self, run, kind):
        lines = (self.station.archive.root / run / "journal.jsonl").read_bytes().splitlines()
        return [entry for line in lines if (entry := json.loads(line)["entry"])["type"] == kind]


@contextmanager
def console(runs, rack=None, eut=None, pace=1e6):
    alarms = []
    station = Station(runs, rack, eut, alarm=alarms.append, pace=pace)
    with serving(station) as address:
        yield Console(address, station, alarms)


@contextmanager
def console_on(bench, monkeypatch, desk=None):
    """As on a real rack, but in the simulated bench's own time."""
    monkeypatch.setattr("eegbench.ui.console.station.StoppableClock", lambda desk: bench.clock)
    tell = PromptBoard.tell  # the bench's operator marks the chart
    monkeypatch.setattr(
        PromptBoard, "tell", lambda *both: (bench.person.tell(both[1]), tell(*both))
    )
    desk = desk or bench.desk
    with console(desk / "runs", desk / "rack.toml") as served:
        served.hands = bench.person
        yield served
