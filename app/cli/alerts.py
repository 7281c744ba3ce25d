"""`trekbank alerts add`, `list`, `remove`, `set` and `test`."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.common import AsJson, Exit, group, report, say
from app.errors import BadInput
from app.language import Translator

if TYPE_CHECKING:
    from app.laboratory.alerts.settings import AlertSettings

alert_commands = group("Get a message when a test ends, faults or waits.")


@alert_commands.command()
def add(
    url: Annotated[
        str, typer.Argument(metavar="URL", help="An Apprise URL, or - to read it from standard input.")
    ],
    name: Annotated[
        str, typer.Option(metavar="TEXT", help="What to call it; by default the service's name.")
    ] = "",
    as_json: AsJson = False,
) -> None:
    """Send alerts to one more destination. The window sets up e-mail, Teams, ntfy and webhooks without a URL."""
    from app.laboratory.alerts.addresses import from_url
    from app.laboratory.alerts.settings import AlertSettings

    destination = from_url(Translator(), sys.stdin.readline() if url == "-" else url, name)
    (settings := AlertSettings.load().adding(destination)).save()
    _show(settings, as_json)
    say("Try it with: trekbank alerts test")


@alert_commands.command("list")
def list_alerts(
    dismiss: Annotated[
        bool, typer.Option("--dismiss", help="Forget the undelivered alerts, once shown.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Show the destinations, and the alerts that did not arrive."""
    from app.laboratory.alerts.outbox import dismiss_failed_alerts
    from app.laboratory.alerts.settings import AlertSettings

    _show(AlertSettings.load(), as_json)
    if dismiss:
        dismiss_failed_alerts()


@alert_commands.command()
def remove(
    which: Annotated[str, typer.Argument(metavar="NAME|NUMBER", help="From `trekbank alerts list`.")],
    as_json: AsJson = False,
) -> None:
    """Send no more alerts to a destination, and forget its password."""
    from app.laboratory.alerts.settings import AlertSettings

    (settings := AlertSettings.load().without(which)).save()
    _show(settings, as_json)


@alert_commands.command("set")
def set_options(
    progress: Annotated[
        float | None, typer.Option(metavar="MINUTES", help="Between progress messages; 0 for none.")
    ] = None,
    language: Annotated[str | None, typer.Option("--lang", metavar="en|nl", help="Of the messages.")] = None,
    short_runs: Annotated[
        bool | None, typer.Option("--short-runs/--no-short-runs", help="Report short runs that end well too.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Choose the language, and whether progress and short runs are reported."""
    from app.config.toml_file import explained
    from app.laboratory.alerts.settings import AlertSettings

    changes = {"progress_minutes": progress, "language": language, "short_runs": short_runs}
    kept = dict(AlertSettings.load())
    with explained("options"):
        settings = AlertSettings.model_validate(kept | {k: v for k, v in changes.items() if v is not None})
    settings.save()
    _show(settings, as_json)


@alert_commands.command("test")
def send_test(as_json: AsJson = False) -> None:
    """Send a test message to every destination. The exit code is 2 if one did not get it."""
    from app.laboratory.alerts.messages import trial
    from app.laboratory.alerts.sending import send
    from app.laboratory.alerts.settings import AlertSettings

    settings = AlertSettings.load()
    if not settings.destinations:
        raise BadInput("Alerts have no destination. Add one in the window, or with: trekbank alerts add URL")
    alert, tr = trial(Translator(settings.language)), Translator()
    results: list[dict[str, Any]] = []
    for destination in settings.destinations:
        failure = send(destination, alert)
        results.append({"name": destination.name, "ok": not failure, "problem": failure and failure.told(tr)})
    ok = all(each["ok"] for each in results)
    lines = [f"{'ok' if r['ok'] else 'NO'}  {r['name']}: {r['problem'] or 'sent'}" for r in results]
    report(as_json, {"ok": ok, "destinations": results}, "\n".join(lines))
    raise typer.Exit(Exit.DONE if ok else Exit.BAD_INPUT)


def _show(settings: "AlertSettings", as_json: bool) -> None:
    from app.laboratory.alerts.outbox import failed_alerts

    names, minutes = [each.name for each in settings.destinations], settings.progress_minutes
    undelivered = [each.told(Translator()) for each in failed_alerts()]
    lines = [f"{number}  {name}" for number, name in enumerate(names, 1)] or [
        "Alerts are off: no destination."
    ]
    lines.append(
        f"Language: {settings.language}. Progress messages: {f'every {minutes:g} min' if minutes else 'none'}. "
        f"Short runs that end well: {'reported' if settings.short_runs else 'not reported'}."
    )
    result = settings.model_dump(exclude={"format_version"}) | {
        "destinations": names,
        "undelivered": undelivered,
    }
    report(as_json, result, "\n".join(lines + undelivered))


def register(cli: typer.Typer) -> None:
    cli.add_typer(alert_commands, name="alerts")
