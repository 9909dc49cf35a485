"""lims.py DATABASE ARGUMENT...: run eegbench, store its outcome, and exit as it did."""

import json
import sqlite3
import subprocess
import sys

TABLES = """
create table if not exists runs (run_id primary key, job, serial, status, valid_until);
create table if not exists results (
    run_id, clause, quantity, channel, point, repeat, value, unit, uncertainty, verdict
);
"""
ADD_RESULT = """insert into results values (
    :run_id, :clause, :quantity, :channel, :point, :repeat, :value, :unit, :uncertainty, :verdict
)"""


def status(run):
    if run["verdict"] not in ("pass", "fail"):
        return "open"
    if run["certificate_blocks"]:
        return f"{run['verdict']}, not valid"
    return "certified" if run["verdict"] == "pass" else "rejected"


def store(database, run):
    if run["format"] != 1:
        raise ValueError(f"results format {run['format']} is unknown")
    key = run["run_id"]
    summary = (key, run["job"], run["eut"]["serial"], status(run), run["valid_until"])
    database.executescript(TABLES)
    with database:  # one transaction
        database.execute("replace into runs values (?, ?, ?, ?, ?)", summary)
        database.execute("delete from results where run_id = ?", (key,))
        database.executemany(ADD_RESULT, ({"run_id": key, **row} for row in run["results"]))


done = subprocess.run(["eegbench", *sys.argv[2:], "--json"], stdout=subprocess.PIPE)
try:
    if done.stdout:
        store(sqlite3.connect(sys.argv[1]), json.loads(done.stdout))
except Exception as error:  # Python's own exit code, 1, would read as a failed EUT
    print(f"The results were not stored: {error}", file=sys.stderr)
    sys.exit(3)
sys.exit(done.returncode)
