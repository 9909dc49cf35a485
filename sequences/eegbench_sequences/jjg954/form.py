"""The certificate of Appendix A and the notice of Appendix B, filled in by 5.3."""

from dataclasses import replace

from eegbench_sequences import FormItem, Forms, Section, Text, sections

_GENERAL = Forms()
# Appendix A puts the spectrum's frequency before its amplitude.
_ORDER = (2, 4, 5, 6, 7, 9, 8, 10, 11, 12)
_RESULTS = Section(
    "clause_table",
    Text("Verification results"),
    tuple(FormItem(f"5.2.{each}", each_point=each in (4, 6)) for each in _ORDER),
)
_BRING_IT = Text("Note: this certificate must be presented at the next verification.")
_BARRED = Text("By 5.3 of JJG 954, the instrument must not remain in use.")

FORMS = Forms(
    certificate=replace(
        _GENERAL.certificate,
        sections=sections(
            *("opening", "expiry", "signatures", "page_break", "conditions"),
            *(_RESULTS, Section("paragraph", _BRING_IT), "failures", "means_and_rules"),
        ),
    ),
    notice=replace(
        _GENERAL.notice,
        title=Text("Notice of verification result"),
        sections=sections(
            *("opening", Section("paragraph", _BARRED), "failures", "signatures"),
            *("conditions", "worst_cases", "means_and_rules"),
        ),
    ),
    analyser=Text("Brain mapper"),
    further_signers=(Text("Authorised by"),),
)
