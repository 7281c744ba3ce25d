"""`trekbank validate`."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.certificate import Authorise, Lang, LanguageName, issue_and_say
from app.cli.common import AsJson, Exit, Overwrite, check_output, report, say
from app.errors import BadInput


def validate(
    out: Annotated[Path, typer.Option("--out", metavar="FILE.pdf", help="The validation report.")],
    lang: Lang = LanguageName.en,
    authorise: Authorise = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Check this installation against known results, and write a report to sign.

    Exits with 0 if every check holds, and with 1 if not.
    """
    from app.laboratory.validation import report as validation

    if out.suffix.lower() != ".pdf":
        raise BadInput(f"{out}: the name must end in .pdf.")
    check_output(out, overwrite)
    say("Validating. This takes a minute or two, and uses the virtual rig only.")
    groups = validation.validate()
    issue_and_say(validation.document(groups, lang.value), out, authorise)
    results = validation.results_json(groups)
    lines = [
        f"{'ok    ' if check['ok'] else 'FAILED'}  {check['name']}"
        + ("" if check["ok"] else f": expected {check['expected']}, found {check['found']}")
        for check in results["checks"]
    ]
    report(as_json, results | {"file": str(out)}, "\n".join(lines + results["problems"]))
    raise typer.Exit(Exit.DONE if results["ok"] else Exit.FAIL)


def register(cli: typer.Typer) -> None:
    cli.command()(validate)
