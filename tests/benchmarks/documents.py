"""The certificate's preview after a change, and a search of the register.

`python -m tests.benchmarks.documents FOLDER` is the process in which the preview is timed.
"""

import json
import os
import random
import subprocess
import sys
import time
from pathlib import Path

from tests.benchmarks.measure import Row, faster, once, seconds, trekbank
from tests.command import ROOT

SERIES = int(os.environ.get("TREKBANK_REGISTER_SERIES", "10000"))


def preview(runs, scratch):
    demo = runs.folder / "demo"
    if not demo.exists():
        once(trekbank("demo", "--out", demo))
    command = [sys.executable, "-m", __spec__.name, demo]
    first_s, *later_s = json.loads(subprocess.run(command, capture_output=True, check=True, cwd=ROOT).stdout)
    yield faster("Verdict and preview after a detail changes, against the first", min(later_s), first_s, 4)


def _time_previews(folder):
    """What the window does when a series is opened or changed, without painting it."""
    from app import methods
    from app.gui.certificate import preview as make_preview
    from app.records.collection import collect
    from app.records.series import Series

    times = []
    for _ in range(4):
        Series.open(folder).update({"batch": (batch := f"B{time.time_ns()}")}, reason="Benchmark")
        started = time.perf_counter()
        methods.evaluate(collect([folder]))
        subject, _ = make_preview([folder], "en", 100, lambda _: None)
        times.append(time.perf_counter() - started)
        assert batch in str(subject.document.blocks[:2])
    return times


def register(runs, scratch):
    make_archive(scratch / "archive", SERIES)
    search = trekbank("register", "--search", "kwekerij-17 clamp", "--json")
    first_s = once([*search, "--add", scratch / "archive"])[0]
    later_s = min(once(search)[0] for _ in range(5))
    what = f"`register --search` in {SERIES:,} series and as many certificates"
    yield Row(what, seconds(later_s), f"{seconds(first_s)} the first time", "", "< 1 s", later_s < 1)


def make_archive(folder, count):
    """Series that all differ, each with a table of five loads and a certificate whose PDF has one blank page."""
    from pypdf import PdfWriter

    from app.certificate.record import Record
    from app.config.laboratory import Laboratory
    from app.config.method import MethodSettings
    from app.config.wire import Wire
    from app.records import audit
    from app.records.data_files import file_sha256
    from app.records.series_file import write_series_file

    chance, laboratory = random.Random(1), Laboratory.load()
    (archive := laboratory.file(laboratory.archive)).mkdir(parents=True, exist_ok=True)
    usual = {"wire": Wire.load("crapal-3.15"), "method": MethodSettings.load("tno")}
    usual = {key: value.model_dump(mode="json") for key, value in usual.items()}
    for count_so_far in range(count):
        year, number = 2015 + count_so_far % 10, f"2025-{count_so_far:05}-AAAA"
        (series := folder / str(year) / f"order {count_so_far}").mkdir(parents=True)
        loads_n = [round(chance.gauss(4700, 70)) for _ in range(5)]
        rows = "".join(f"{row},{load_n}\n" for row, load_n in enumerate(loads_n, 1))
        (series / "loads.csv").write_text(f"specimen,failure_load_N\n{rows}", encoding="ascii")
        client, product = f"Kwekerij-{chance.randrange(300)}", f"Clamp {chance.randrange(40)}"
        sha256 = file_sha256(series / "loads.csv")
        member = {
            "file": "loads.csv",
            "sha256": sha256,
            "identities": [sha256],
            "kind": "table",
            "details": {},
        }
        member |= {"simulated": False, "status": "complete", "journals": 0}
        trail = []
        for action, specimen, new in [
            ("create", None, usual | {"client": client, "product": product, "tested": f"{year}-06-01"}),
            *(("add", str(row + 1), member | {"row": row}) for row in range(5)),
            (
                "certificate",
                None,
                {"number": number, "replaces": None, "verdict": "pass", "rules_revision": 2},
            ),
        ]:
            trail.append(
                audit.next_entry(trail, action, audit.Actor("Technician"), specimen=specimen, new=new)
            )
        write_series_file(series, f"{count_so_far:032x}", trail)
        specimens = [{"failure_load_N": load_n} for load_n in loads_n]
        record = Record(
            kind="crop_wire",
            number=number,
            language="en",
            made=f"{year}-06-02T12:00:00",
            authorised_by="Reviewer",
            replaces=None,
            signed=False,
            simulated=False,
            software="",
            clients=[client],
            products=[product],
            inputs={},
            files=[{"name": "loads.csv", "size": len(rows), "sha256": sha256}],
            series=[{"id": f"{count_so_far:032x}", "entries": 6, "sha256": trail[5].hash}],
            results={
                "verdict": "pass",
                "wire": "crapal-3.15",
                "static": {"R_d_N": 3400.0, "specimens": specimens},
            },
        )
        (pdf := PdfWriter()).add_blank_page(595, 842)
        pdf.add_attachment("results.json", record.model_dump_json().encode())
        pdf.write(archive / f"{number}.pdf")


if __name__ == "__main__":
    print(json.dumps(_time_previews(Path(sys.argv[1]))))
