"""`python -m eegbench.translating [WORKSHEET]`: update the catalogues, and list what they lack."""

import argparse
from pathlib import Path

from eegbench.disk import write_whole
from eegbench.errors import InputError
from eegbench.translating.catalogues import messages, read_worksheet, update, worksheet_text

parser = argparse.ArgumentParser("python -m eegbench.translating", description=__doc__)
parser.add_argument(
    "worksheet",
    nargs="?",
    type=Path,
    help="a TOML file: its translations are taken in, and it is rewritten with what remains",
)
worksheet = parser.parse_args().worksheet
try:
    source = messages()
    given = read_worksheet(worksheet, source) if worksheet and worksheet.exists() else {}
    lacking = update(source, given)
    if worksheet:
        write_whole(worksheet, worksheet_text(lacking).encode())
except (InputError, OSError) as error:
    parser.exit(2, f"{error}\n")
print(f"{len(source)} messages, {len(lacking)} to translate")
