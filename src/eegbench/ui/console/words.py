"""The fixed words of the pages, by the names that the templates use."""

from eegbench.errors import BenchError
from eegbench.language.text import Language, Text
from eegbench.planning.captures import CAPTURE_THESE, STAY_AT_THE_EUT
from eegbench.workflow.rack.checking import CANNOT_RUN, NEEDS_A_HAND, RUNS

LANGUAGE_NAMES: dict[Language, str] = {
    "en": "English",
    "fr": "Français",
    "zh": "中文",
    "ru": "Русский",
    "fa": "فارسی",
}
KINDS = {
    "initial": Text("Initial verification"),
    "subsequent": Text("Subsequent verification"),
    "in-use": Text("In-use inspection"),
}
CHOICES = {
    "pass": Text("Pass"),
    "fail": Text("Fail"),
    "later": Text("Read it later"),
    "repeat": Text("Repeat the step"),
    "keep": Text("Keep the value"),
    "correct": Text("Correct the value"),
    "yes": Text("yes"),
    "no": Text("no"),
    "unknown": Text("Not stated"),
}
FATES = {  # of a standard's clauses on a rack
    RUNS: Text("Runs"),
    NEEDS_A_HAND: Text("Needs manual work"),
    CANNOT_RUN: Text("Cannot run"),
}
RACK_TESTS = FATES | {
    "calibration": Text("Calibration"),
    "identity": Text("Identity"),
    "self-test": Text("Self-test"),
    "link": Text("Link"),
    "every relay": Text("Every relay"),
    "level": Text("Level"),
    "every signal": Text("Every signal"),
    "refuses": Text("Refuses"),
    "warning": Text("Warning"),
    "check": Text("Check of the rack"),
    "safe state": Text("Safe state"),
}
STATES = {  # of a run in the list
    "replaced": Text("Replaced by a later verification"),
    "failed later": Text("The instrument has failed since"),
    "awaits approval": Text("Awaits approval"),
    "withdrawn": Text("Withdrawn"),
    "not valid": Text("Not valid"),
    "awaits recording": Text("Awaits its export or pages"),
    "awaits readings": Text("Awaits readings"),
    "unfinished": Text("Not finished"),
    "unreadable": Text("Its results cannot be read"),
}
PHASES = {
    "settling": Text("Settling"),
    "recording": Text("Recording"),
    "recorded": Text("Recorded"),
}

WORDS = {
    # Every page
    "new_run": Text("New verification"),
    "runs": Text("Earlier runs"),
    "language": Text("Language"),
    "simulation": Text("Simulation"),
    "stop": Text("Stop"),
    "stop_hint": Text("Switches the outputs off and opens the relays. The run can be resumed."),
    "stopping": Text("Stopping…"),
    "in_progress": Text("A run is in progress"),
    "checking": Text("Checking the rack…"),
    "offline": Text("The console does not answer. This page is out of date. Look at its terminal."),
    "working": Text("Working…"),
    "close": Text("Close"),
    "go_on": Text("Do you want to go on?"),
    "unsaved": Text("The form holds changes that are not saved."),
    "discard": Text("Discard the changes"),
    "outdated": Text("The run has changed since this page was opened."),
    "reload": Text("Show its current state"),
    # Start
    "left_live": Text(
        "The last run did not confirm that it left the rack safe, or is going on in another "
        "window. The rack may be live. Resume that run, or check the rack, before you connect an "
        "EUT."
    ),
    "other_model": Text("Another EUT replaces the settings that you typed. Do you want to go on?"),
    "nothing_checked": Text("The rack file names no instrument, so nothing could be checked."),
    "not_checked": Text(
        "This check cannot see whether each route is wired as its name says, or whether the "
        "dividers have their ratios. The switch box's acceptance test shows that."
    ),
    "save_first": Text("The changes below are not saved, so a check would not cover them."),
    "standard": Text("Standard"),
    "kind": Text("Kind of verification"),
    "job": Text("Job"),
    "eut": Text("Instrument under test (EUT)"),
    "abilities": Text("Its channels and settings"),
    "more": Text("More options"),
    "only": Text("Only these clauses (no valid certificate)"),
    "faults": Text("Faults to plant in the simulated EUT"),
    "plan": Text("Plan"),
    "your_time": Text("Your time"),
    "summary": Text("Or type a summary of the window"),
    "rack_time": Text("Time on the rack"),
    "steps": Text("Steps"),
    "stops": Text("Operator stops"),
    "rows": Text("Rows of readings"),
    "every_step": Text("Every step"),
    "step": Text("Step"),
    "clause": Text("Clause"),
    "description": Text("Description"),
    "start": Text("Start the verification"),
    "rack": Text("Rack"),
    "check": Text("Check the rack"),
    "no_patient": Text("Confirm that no patient is connected to the EUT."),
    "rack_fit": Text("No fault was found in the rack."),
    "rack_unfit": Text("The rack is not fit for a verification."),
    "unverified": Text("Not verified"),
    "details": Text("Details"),
    "load_procedure": Text("Load a procedure file"),
    "keep_model": Text("Keep this model for reuse"),
    "set_up": Text("Set the rack up"),
    # Rack
    "instruments": Text("Instruments"),
    "by_hand": Text("If you leave an instrument empty, you will be asked to set it by hand."),
    "routes": Text("Routes"),
    "routes_hint": Text(
        "Each route closes its own relays and opens all others. Relays are counted from "
        "0. If you leave a route empty, you will be asked to wire it by hand."
    ),
    "save": Text("Save"),
    "load": Text("Or load a rack file, such as the switch box's"),
    "load_hint": Text("The file replaces the saved one, which is kept as a backup."),
    # Run
    "discards": Text("The values that you typed for this step will no longer count."),
    "back": Text("Back"),
    "done": Text("Done"),
    "choosing": Text("Choose with the arrow keys, then press Enter."),
    "accept": Text("Accept"),
    "hands_off": Text("Nothing to do. Leave the EUT as it is."),
    "preparing": Text("Getting ready…"),
    "finishing": Text("The rack has finished. Working out the results…"),
    "wiring": Text("Wiring"),
    "no_wiring": Text("No signal is routed to the EUT."),
    "all_channels": Text("All channels"),
    "yes": Text("yes"),
    "no": Text("no"),
    "typing": Text(
        "Enter or the arrow keys go to the next box. Paste a row or a column from a spreadsheet. "
        'For a flat trace, type "-".'
    ),
    "too_many": Text("More values were pasted than there are boxes. Nothing was taken."),
    "doubtful": Text("Implausible"),
    "fill": Text("Fill in the simulated answer"),
    "alone": Text("Let the simulator finish alone"),
    "grid": Text("Channels and clauses"),
    "provisional": Text("Provisional until the run ends."),
    "awaits_export": Text("The channels are judged once the EUT's export has been analysed."),
    "pending": Text("Still to come"),
    "begun": Text("No failure so far"),
    "whole": Text("Whole instrument"),
    "messages": Text("Messages"),
    # Results
    "safe": Text("The rack was left safe: outputs off and relays open, as read back."),
    "cut_off": Text(
        "This run was cut off, or is going on in another window. The rack may be live. "
        "Resuming the run makes it safe first."
    ),
    "click": Text("Click a cell to see its results and its trace."),
    "rings": Text("Rings mark the points that were measured on the recorded trace."),
    "next": Text("What is left to do"),
    "resume": Text("Resume the run"),
    "type_now": Text("Type the readings now"),
    "worksheet": Text("Fill in the worksheet, and drop it here."),
    "await_export": Text("Now export the recording and drop it here"),
    "await_pages": Text("Now scan or print the pages and drop them here"),
    "await_captures": Text("Now capture the pages from the EUT's viewer and drop them here"),
    "capture_these": CAPTURE_THESE,
    "stay_at_the_eut": STAY_AT_THE_EUT,
    "window": Text("Add a picture of a window with the EUT's own results"),
    "await_readings": Text("Now type the readings that are left"),
    "rack_done": Text("The rack has finished."),
    "reference": Text("Signals to subtract as the reference"),
    "keep_patient": Text("Store the file as it is, with any patient's name"),
    "amend": Text("Correct a declaration or an answer"),
    "amend_hint": Text("The original is kept, and the report lists the correction."),
    "answers": Text("Answers"),
    "approve": Text("Approve and sign"),
    "reviewer": Text("Reviewer's name"),
    "key": Text("The lab's key (.p12), to sign the PDFs"),
    "password": Text("Its password"),
    "approved": Text("Approved by"),
    "signed": Text("Signed with the key of"),
    "unsigned": Text("Not signed"),
    "no_key": Text("Without a key, the documents bear the reviewer's name and are not signed."),
    "issues": Text("Every issue of the documents"),
    "number": Text("Number"),
    "issued": Text("Date of issue"),
    "current": Text("Current"),
    "draft": Text("Draft"),
    "withdraw": Text("Withdraw the certificate or notice"),
    "withdraw_hint": Text("A withdrawal is final. The instrument then needs a new verification."),
    "moved": Text("The rack file has new addresses, which will be used:"),
    "old_addresses": Text("Use the run's earlier addresses instead"),
    "after_repair": Text("Verify it again after a repair"),
    "repair": Text("Repair or adjustment"),
    "as_found": Text("As found"),
    "history": Text("History of the instrument"),
    "references": Text("The laboratory and its references"),
    "export": Text("Export for an authority"),
    "format": Text("Format"),
    "dcc": Text("Digital Calibration Certificate"),
    "arshin": Text("FGIS Arshin"),
    "country": Text("The lab's country, for a DCC"),
    "sticker": Text("Sticker's number, for Arshin"),
    "passport": Text("The stamp is in its passport"),
    "stamped": Text("The stamp is on the instrument"),
    "download": Text("Download"),
    "drop": Text("Drop the EUT's export, pictures or a worksheet here, or click to choose them."),
    "another": Text("Analyse another export or worksheet"),
    "hints": Text("If the file does not say"),
    "unit": Text("Unit"),
    "rate": Text("Sample rate"),
    "map": Text("Its labels for the channels"),
    "confirm_rack": Text("I have checked the rack and the export, and the error is the EUT's"),
    "repeat": Text("Record steps again"),
    "repeat_these": Text("Record these steps again"),
    "repeat_hint": Text(
        "The first attempt stays on record, but no longer counts. "
        "The run has no verdict until the steps are done again."
    ),
    "documents": Text("Documents"),
    "reissue": Text("Write the documents in this language"),
    "reissue_hint": Text("A translation keeps their numbers. With a reason, they are issued anew."),
    "reason": Text("Reason"),
    "remarks": Text("Deviations and remarks"),
    # Earlier runs
    "date": Text("Date of verification"),
    "instrument": Text("Instrument"),
    "verdict": Text("Verdict"),
    "customer": Text("Customer"),
    "valid_until": Text("Valid until"),
    "find": Text("Search"),
    "find_hint": Text("Serial number, customer, job or model"),
    "due": Text("Due before"),
    "used": Text("Reference used: model, serial number or certificate"),
    "since": Text("From the day"),
    "until": Text("Up to the day"),
    "latest": Text("Only each instrument's latest run"),
    "trial": Text("Trial correction, which alters nothing"),
    "with_trial": Text("With the correction"),
    "same": Text("No change"),
    "what_is_due": Text("What is due"),
    "due_on": Text("Last day"),
    "overdue": Text("Overdue"),
    "due_now": Text("No valid certificate"),
    "our_reference": Text("The laboratory's reference"),
    "newer": Text("Newer"),
    "older": Text("Older"),
    "compare": Text("Compare the two ticked runs"),
    "comparison": Text("Comparison"),
    "partial": Text("Only some clauses were performed."),
    "none": Text("None recorded."),
}


def failure_text(error: Exception) -> Text | str:
    """What the page says of an error. One that was raised with a `Text` is translated."""
    if isinstance(error, BenchError):
        return error.words
    if isinstance(error, OSError):
        return f"{f'{error.filename}: ' if error.filename else ''}{error.strerror or error}."
    return Text("There is a fault in the program: {cause}", cause=repr(error))
