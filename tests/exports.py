"""One pull, known by construction, and ways to write it as other machines do and to read it back."""

import re
from dataclasses import dataclass

import numpy as np
from xlsxwriter import Workbook

from app.importing.advice import advice
from app.importing.facts import Facts
from app.importing.importer import ForeignFile
from app.importing.mapping import Mapping

LBF_N, KGF_N = 4.4482216152605, 9.80665
ROWS = 60
TIME_S = np.arange(ROWS) * 0.25
FORCE_N = np.append(np.linspace(12.5, 4712.5, ROWS - 4), [310.5, 20.25, 3.5, 1.25]).round(2)
TRAVEL_MM = (0.0625 + np.arange(ROWS) * 0.2031).round(4)


def readings(scale=1.0, rows=ROWS):
    """Each row of the pull, in every unit that a template may ask for."""
    for i, (t, n, mm) in enumerate(zip(TIME_S[:rows], scale * FORCE_N, TRAVEL_MM, strict=False)):
        values = {"t": t, "ms": 1000 * t, "min": t / 60, "other": 7.5 + 0.37 * i}
        values |= {"n": n, "kn": n / 1000, "mn": 1000 * n, "dan": n / 10, "minus": -n}
        values |= {"lbf": n / LBF_N, "kgf": n / KGF_N, "gf": 1000 * n / KGF_N}
        values |= {"mm": mm, "um": 1000 * mm, "m": mm / 1000, "inch": mm / 25.4}
        values = {key: float(f"{value:.9g}") for key, value in values.items()}
        yield values | {"i": i + 1, "clock": f"14:07:{t:05.2f}"}


def lines(template, comma=False, **options):
    text = "".join(template.format(**values) + "\n" for values in readings(**options))
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text) if comma else text


def workbook(path, sheets):
    with Workbook(path) as book:
        for name, rows in sheets.items():
            page = book.add_worksheet(name)
            for number, row in enumerate(rows):
                page.write_row(number, 0, row)
    return path


@dataclass
class Read:
    name: str
    time_s: np.ndarray
    force_n: np.ndarray
    travel_mm: np.ndarray | None
    reading: dict
    notes: str
    details: dict
    advice: list


def read_all(path, facts=None, **options):
    mapping, facts, found = Mapping(**options), facts or Facts(), []
    with ForeignFile(path, mapping) as file:
        for curve in file.curves(mapping, facts):
            with file.record(curve, mapping, facts) as record:
                time_s, force_n, *travels = np.vstack(list(record.chunks())).T
                notes = " ".join(map(str, record.notes))
                said = (
                    record.described(),
                    notes,
                    record.choice.details,
                    [a.option for a in advice(record, facts)],
                )
                found.append(Read(curve.name, time_s, force_n, next(iter(travels), None), *said))
    return found


def read(path, **options):
    (only,) = read_all(path, **options)
    return only


def saved(folder, text, encoding="utf-8", name="export.csv"):
    (path := folder / name).write_bytes(text.encode(encoding))
    return path


def assert_is_the_pull(found, scale=1.0, rows=ROWS, *, time=True, travel=True):
    np.testing.assert_allclose(found.force_n, scale * FORCE_N[:rows], rtol=1e-6)
    if travel:
        np.testing.assert_allclose(found.travel_mm, TRAVEL_MM[:rows], rtol=1e-6)
    else:
        assert found.travel_mm is None
    if time:
        np.testing.assert_allclose(found.time_s, TIME_S[:rows], rtol=1e-6)
    else:
        assert found.reading["time"] is None
