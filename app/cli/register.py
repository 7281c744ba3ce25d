"""`trekbank register`."""

import json
import sys
from collections.abc import Callable
from contextlib import ExitStack
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.certificate import Lang, LanguageName
from app.cli.common import AsJson, Overwrite, check_output, report, say
from app.errors import BadInput
from app.plain_text import figure, table

if TYPE_CHECKING:
    from app.laboratory.register import Query, Register, Row

_MOST_SHOWN = 50  # in each table; --json gives all


class VerdictName(StrEnum):
    passed = "pass"
    failed = "fail"
    inconclusive = "inconclusive"


class StateName(StrEnum):
    standing = "standing"
    out_of_date = "out-of-date"
    replaced = "replaced"
    withdrawn = "withdrawn"


def _option(metavar: str, explanation: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=explanation, show_default=False)


def search_register(
    search: Annotated[
        str, _option("TEXT", "Words from a client, product, wire, date, verdict or number.")
    ] = "",
    client: Annotated[str, _option("TEXT")] = "",
    product: Annotated[str, _option("TEXT")] = "",
    wire: Annotated[str, _option("TEXT")] = "",
    verdict: Annotated[VerdictName | None, typer.Option(case_sensitive=False)] = None,
    state: Annotated[StateName | None, typer.Option(case_sensitive=False, help="Of a certificate.")] = None,
    since: Annotated[str, _option("YYYY-MM-DD")] = "",
    until: Annotated[str, _option("YYYY-MM-DD")] = "",
    chart: Annotated[
        str | None, _option("PRODUCT", "Follow its failure loads and R_d in a control chart.")
    ] = None,
    out: Annotated[Path | None, _option("FILE.png|svg", "Save the chart.")] = None,
    lang: Lang = LanguageName.en,
    add: Annotated[
        list[Path] | None, _option("FOLDER", "From now on, also list the series below it.")
    ] = None,
    forget: Annotated[list[Path] | None, _option("FOLDER", "No longer look there.")] = None,
    rebuild: Annotated[bool, typer.Option("--rebuild", help="Read every series and PDF again.")] = False,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Search all series and certificates, and see which still stand.

    It knows every series that was made or opened on this PC, and those in the same folders.
    """
    from app.laboratory.register import Query
    from app.records.places import add_place, forget_place

    wanted = state.value.replace("-", " ") if state else ""
    query = Query(search, client, product, wire, verdict or "", wanted, _day(since), _day(until))
    if out:
        if chart is None or out.suffix.lower() not in (".png", ".svg"):
            raise BadInput(
                f"{out}: --out saves the picture of --chart, under a name that ends in .png or .svg."
            )
        check_output(out, overwrite)
    for folder in add or ():
        if not folder.is_dir():
            raise BadInput(f"{folder}: there is no such folder.")
        add_place("trees", folder)
    for folder in forget or ():
        forget_place(folder)
    found = _read(query, rebuild)
    if chart is not None:
        return _chart(found, chart, out, lang, as_json)
    return print(_json(found) if as_json else _text(found))


def _problems(found: "Register") -> list[str]:
    away = [
        f"{place}: cannot be reached, so its series are not listed. See --forget."
        for place in found.unreachable
    ]
    return [*away, *found.problems]


def _json(found: "Register") -> str:
    """A row to a line: Python indents ten times slower than it encodes."""
    lists: dict[str, list[Any]] = {
        "series": found.series,
        "certificates": found.certificates,
        "problems": _problems(found),
    }
    parts = (
        f'  "{key}": [' + ",".join(f"\n    {json.dumps(row)}" for row in rows) + "]"
        for key, rows in lists.items()
    )
    return "{\n" + ",\n".join(parts) + "\n}"


def _day(typed: str) -> date | None:
    from app.language import Translator
    from app.typed_values import parse_date

    return parse_date(Translator(), typed)


def _read(query: "Query", rebuild: bool) -> "Register":
    """The progress bar is slow to import, so it appears only if there is something to read."""
    from app.laboratory.register import read_register

    with ExitStack() as stack:
        bars: list[Callable[[float], None]] = []

        def progress(share: float) -> None:
            if sys.stderr.isatty() and not bars:
                from app.cli.export import progress_bar

                bars.append(stack.enter_context(progress_bar("Reading series")))
            for bar in bars:
                bar(share)

        return read_register(query, rebuild=rebuild, progress=progress)


def _verdict(row: "Row") -> str:
    word = str(row["verdict"] or ("unreadable" if row.get("problem") else "-")).upper()
    return (
        word
        + " with departures" * bool(row["qualified"] and word == "PASS")
        + " (SIMULATED)" * bool(row["simulated"])
    )


def _text(found: "Register") -> str:
    def subject(row: "Row") -> list[str]:
        return [" ".join((row[key] or "-").split())[:32] for key in ("date", "client", "product", "wire")]

    series = [
        [
            row["folder"],
            *subject(row),
            figure(row["R_d_N"], 0, "N"),
            _verdict(row),
            ", ".join(f"{each['number']} {each['state']}" for each in row["documents"][-1:]) or "-",
        ]
        for row in found.series[:_MOST_SHOWN]
    ]
    issued = [
        [row["number"], *subject(row), _verdict(row), row["state"]]
        for row in found.certificates[:_MOST_SHOWN]
    ]
    head = ["Date", "Client", "Product", "Wire"]
    parts = [table([["Series", *head, "R_d", "Verdict", "Latest document"], *series])] * bool(series)
    parts += [table([["Certificate", *head, "Verdict", "State"], *issued])] * bool(issued)
    total = f"Series: {len(found.series)}. Certificates: {len(found.certificates)}."
    if max(len(found.series), len(found.certificates)) > _MOST_SHOWN:
        total += f" The newest {_MOST_SHOWN} are shown: narrow the search, or use --json."
    problems = [*_problems(found), *(row["problem"] for row in found.series[:_MOST_SHOWN] if row["problem"])]
    return "\n\n".join([*parts, "\n".join([*problems, total])])


def _chart(found: "Register", product: str, out: Path | None, lang: LanguageName, as_json: bool) -> None:
    from app.laboratory.product_chart import chart_of, picture
    from app.language import Translator
    from app.system import atomic_path

    chart, tr = chart_of(found.series, product), Translator()
    if out:
        with atomic_path(out) as scratch:
            scratch.write_bytes(
                picture(Translator(lang.value), chart, "svg" if out.suffix.lower() == ".svg" else "png")
            )
        say(f"Saved {out}.")
    facts = chart.as_json()
    rows = [
        [
            row["name"],
            row["date"],
            str(len(row["failure_loads_N"])),
            figure(mean_n, 0, "N"),
            figure(row["R_d_N"], 0, "N"),
        ]
        for row, mean_n in zip(chart.series, chart.means_n, strict=True)
    ]
    for words, key in (
        ("Upper control limit", "upper_N"),
        ("Mean", "centre_N"),
        ("Lower control limit", "lower_N"),
    ):
        rows.append([words, "", "", *(figure(facts[name][key], 0, "N") for name in ("mean", "R_d"))])
    parts = [
        chart.title(tr),
        table([["Series", "Date", "n", "Mean load", "R_d"], *rows]),
        "\n".join(chart.findings(tr)),
    ]
    report(as_json, facts, "\n\n".join(parts))


def register(cli: typer.Typer) -> None:
    cli.command("register")(search_register)
