"""The general report holds the items of 6.1 a to g. By 6.2, a certificate has a date of expiry."""

from eegbench_sequences import Forms, Text

_TABLE_2 = Text(
    "Where no other instrument is listed, one generator with a single-ended output serves as G1 "
    "and G2 of Table 2. The DC source serves as U1 with its divider."
)

FORMS = Forms(must_expire=True, further_equipment=(_TABLE_2,))
