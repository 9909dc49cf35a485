"""Verify a simulated EEG that has one bad channel, and read the results."""

import sys

import eegbench

outcome = eegbench.simulate("jjg954", sys.argv[1], kind="subsequent", faults=["gain=+12%@C3"])
print(outcome.verdict, "with failed channels:", *outcome.failed_channels)

for result in outcome.results:
    if result.verdict == "fail":
        size = f"{result.value:.1f} ± {result.uncertainty:.1f} {result.unit}"
        print(result.clause, result.channel, result.point, size, sep="; ")

sys.exit(outcome.exit_code)
