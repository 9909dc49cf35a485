"""`eegbench reevaluate`: evaluate a run's stored evidence with the installed release."""

from eegbench.ui.cli import options as o


def command(
    run: o.Run, reason: o.Reason, lang: o.LangOrLast = None, as_json: o.Json = False
) -> None:
    """Evaluate the stored evidence again, as a new evaluation. Exits with the verdict."""
    from eegbench.record.folder import RunFolder
    from eegbench.ui.cli.summary import conclude
    from eegbench.ui.cli.terminal import Terminal
    from eegbench.workflow.issue.publishing import reevaluate

    with RunFolder.editing(run) as folder:
        publication = reevaluate(folder, reason, lang)
    conclude(publication, Terminal(lang or "en"), as_json=as_json)
