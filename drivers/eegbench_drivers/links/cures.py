"""What to try when a link fails, by its kind."""

import re

from eegbench_drivers import InstrumentEntry, Text, locate
from eegbench_drivers.links.serial_line import SerialLine

_BUSY = re.compile(r"busy|lock|access is denied|PermissionError|temporarily unavailable", re.I)
_DENIED = re.compile(r"permission denied|errno 13", re.I)
FOR_A_BREAK = Text(
    "Check its power, its cable and its address. If it now has another address, correct "
    "the address in the rack file. If this has stopped a run, resume it with that file "
    "(`resume --rack`)."
)
FOR_AN_ODD_REPLY = Text(
    "Check its cable. If this happens again, its firmware differs from what the driver "
    "expects. Keep the transcript."
)
_FOR_ADDRESS = Text("Check its power, its address, and that nothing else is connected to it.")


def joined(*sentences: Text | str | None) -> Text | str:
    first, *rest = (each for each in sentences if each)
    return Text("{first} {second}", first=first, second=joined(*rest)) if rest else first


def for_no_connection(entry: InstrumentEntry, error: Exception) -> Text:
    address, text = locate(entry), f"{error} {error!r}"
    if address.kind == "serial":
        if _DENIED.search(text) and address.name.startswith("/"):
            return Text("Add your user to the group that owns the port, usually dialout.")
        return Text("Close the program that holds the port.") if _BUSY.search(text) else FOR_A_BREAK
    if address.kind == "visa" and entry.visa_library != "@py":
        return Text(
            "Check the address. Check that the VISA library {library} (`visa_library`) is "
            "installed for this Python.",
            library=entry.visa_library,
        )
    if address.kind == "visa" and address.name.upper().startswith(("USB", "GPIB")):
        return Text(
            "Check its cable and its address. This link needs {packages}. Or install the "
            "maker's VISA library, and name it in the rack file (`visa_library = "
            '"@ivi"`).',
            packages="pyusb + libusb" if address.is_usb else "linux-gpib / gpib-ctypes",
        )
    return FOR_A_BREAK if address.serial else _FOR_ADDRESS


def for_silence(entry: InstrumentEntry, line: SerialLine, *, has_answered: bool) -> Text:
    if has_answered:
        return Text(
            "It may be switched off, or it may not know that command. If it is slow, raise "
            "its timeout."
        )
    return _for_settings(entry, line)


def for_nonsense(entry: InstrumentEntry, line: SerialLine, *, has_answered: bool) -> Text:
    if has_answered:
        return FOR_AN_ODD_REPLY
    return _for_settings(entry, line)


def _for_settings(entry: InstrumentEntry, line: SerialLine) -> Text:
    address = locate(entry)
    if not address.serial:
        return _FOR_ADDRESS
    if address.kind == "socket":
        return Text(
            "Check its power, its cable and its driver, and that the serial server has its baud "
            "rate and parity, usually {settings}.",
            settings=str(line),
        )
    return Text(
        "Check its power, its driver and its cable. It may need a crossed cable. The port "
        "is set to {settings}. Give the serial settings that the instrument uses "
        "(`baud_rate, data_bits, parity, stop_bits, handshake`).",
        settings=str(line),
    )
