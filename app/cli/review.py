"""`trekbank series review`: every series of an archive, evaluated again on all cores."""

import os
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli.common import AsJson, Exit, MethodOption, report, say
from app.cli.export import progress_bar
from app.errors import BadInput
from app.plain_text import figure

Row = dict[str, Any]
_MOST_WORKERS = 61  # all that Windows allows


def review(
    archive: Annotated[Path, typer.Argument(metavar="ARCHIVE", help="A folder with series below it.")],
    method: MethodOption = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Processes; one per core by default.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Evaluate every series in an archive again. It ends with one table, and the documents that no longer stand.

    It goes on past a damaged series, and changes none. Exits with 2 if one could not be read; else with 1 if one
    fails, 3 if one is inconclusive, and 0 if all pass.
    """
    from app.config.method import MethodSettings

    if method:
        MethodSettings.load(method)
    if not archive.is_dir():
        raise BadInput(f"{archive}: there is no such folder.")
    if not (folders := list(_series_in(archive))):
        raise BadInput(f"{archive}: holds no series, and no folder with runs.")
    found: dict[Path, Row] = {}
    with progress_bar(f"{len(folders)} series") as progress:
        for folder, row in _evaluated(folders, method, jobs or _cores()):
            found[folder] = {"folder": str(folder.relative_to(archive)), **row}
            progress(len(found) / len(folders))
            if not sys.stderr.isatty():
                say(f"{len(found)}/{len(folders)} {folder}: {_word(row)}")
    rows = [found[folder] for folder in folders]
    counts = Counter(map(_word, rows))
    totals = {word: counts[word] for word in ("pass", "fail", "inconclusive", "unreadable")} | counts
    documents = [{"folder": row["folder"]} | each for row in rows for each in row.get("documents", ())]
    fallen = [each for each in documents if each["state"] == "out of date"]
    departing = [each for each in documents if each["departures"]]
    facts = {"series": rows, "counts": totals, "no_longer_standing": fallen, "with_departures": departing}
    report(as_json, facts, "\n\n".join(filter(None, [_summary(rows, totals), _documents(fallen, departing)])))
    codes = {"unreadable": Exit.BAD_INPUT, "fail": Exit.FAIL, "inconclusive": Exit.INCONCLUSIVE}
    raise typer.Exit(next((code for word, code in codes.items() if counts[word]), Exit.DONE))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _series_in(archive: Path) -> Iterator[Path]:
    from app.records.data_files import natural_order
    from app.records.series import SERIES_FILE

    unreadable: list[Path] = []
    for folder, inner, names in os.walk(
        archive, onerror=lambda error: unreadable.append(Path(error.filename))
    ):
        inner[:] = sorted((name for name in inner if not name.startswith(".")), key=natural_order)
        if SERIES_FILE in names or any(name.lower().endswith((".h5", ".hdf5")) for name in names):
            yield Path(folder)
    yield from unreadable


def _evaluated(folders: list[Path], method: str | None, jobs: int) -> Iterator[tuple[Path, Row]]:
    """A damaged file can crash the HDF5 library, and its whole pool. The rest is then tried one by one."""
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed

    left = list(folders)
    while left:
        workers, broken = min(jobs, len(left), _MOST_WORKERS), set()
        pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _ignore_interrupts)
        try:
            futures = {pool.submit(_row, folder, method): folder for folder in left}
            for future in as_completed(futures):
                if isinstance(future.exception(), BrokenExecutor):
                    broken.add(futures[future])
                else:
                    yield futures[future], future.result()
        finally:
            pool.shutdown(cancel_futures=True)
        left = [folder for folder in left if folder in broken]
        if left and len(folders) == 1:
            yield left.pop(), _unreadable(f"{folders[0]}: reading it ended the process that did so.")
        for _ in range(min(workers, len(left))):  # these were being read
            yield from _evaluated([left.pop(0)], method, 1)


def _ignore_interrupts() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _unreadable(problem: str) -> Row:
    return {"verdict": None, "problem": problem, "evaluation": None, "issued": None, "documents": []}


def _row(folder: Path, method: str | None) -> Row:
    from app import methods
    from app.config.method import MethodSettings
    from app.laboratory.review import reviewed_documents
    from app.records.collection import collect
    from app.records.series import Series, is_series

    series, row = None, _unreadable("")
    try:
        try:
            series = Series.open(folder, write=False) if is_series(folder) else None
            options = methods.Options(MethodSettings.load(method) if method else None)
            results = methods.evaluate(collect([folder], write=False), options).results
            row |= {"verdict": results.get("verdict"), "problem": None, "evaluation": results}
        except BadInput as error:
            row["problem"] = str(error)
        if series and (documents := reviewed_documents(series, None if method else row["evaluation"])):
            row |= {
                "issued": {key: documents[-1][key] for key in ("number", "verdict")},
                "documents": documents,
            }
    except Exception as error:  # one series must not cost the others their results
        return _unreadable(
            str(error) if isinstance(error, BadInput) else f"{folder}: {type(error).__name__}: {error}"
        )
    return row


def _word(row: Row) -> str:
    """A method that only measures gives no verdict."""
    return str(row["verdict"] or ("unreadable" if row["problem"] else "measured"))


def _documents(fallen: list[Row], departing: list[Row]) -> str:
    lines = ["Documents in force that no longer stand; amend or withdraw them:"] * bool(fallen)
    lines += [f"  {each['number']}  {each['folder']}  {each['why']}" for each in fallen]
    lines += ["Documents whose verdict stands, but that today would be no certificate:"] * bool(departing)
    lines += [f"  {each['number']}  {each['folder']}  {' '.join(each['departures'])}" for each in departing]
    return "\n".join(lines)


def _summary(rows: list[Row], totals: dict[str, int]) -> str:
    from app.plain_text import table
    from evaluation.findings import decimals_apart

    lines = [["Series", "Wire", "n", "R_d", "Limit", "Slip", "Cycles", "Cyclic slip", "Issued", "Verdict"]]
    for row in rows:
        results = row["evaluation"] or {}
        static, spectra = results.get("static") or {}, results.get("spectrum", ())
        design_n, limit_n = static.get("R_d_N"), static.get("limit_N")
        slips = [run["slip_mm"] for run in spectra if run["slip_mm"] is not None]
        lines.append(
            [
                row["folder"] + " (SIMULATED)" * bool(results.get("simulated")),
                results.get("wire", "-"),
                str(static.get("n", "-")),
                figure(design_n, decimals_apart(design_n, limit_n) if design_n and limit_n else 0, "N"),
                figure(limit_n, 0, "N"),
                figure(static.get("slip_mm"), 1, "mm"),
                f"{sum(run['cycles_verified'] for run in spectra):,}" if spectra else "-",
                figure(max(slips, default=None), 2, "mm"),
                (row["issued"] or {}).get("verdict") or "-",
                _word(row).upper()
                + " with departures" * bool(row["verdict"] == "pass" and results.get("departures")),
            ]
        )
    problems = "\n".join(row["problem"] for row in rows if row["problem"])
    total = f"{len(rows)} series: " + ", ".join(f"{n} {word}" for word, n in totals.items() if n) + "."
    return "\n\n".join(filter(None, (problems, table(lines), total)))
