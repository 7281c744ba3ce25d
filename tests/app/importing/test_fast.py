"""Reading many lines at once gives exactly what reading them cell by cell gives."""

import os
import random

import numpy as np
import pytest

from app.errors import BadInput
from app.importing import scan
from app.importing.decimals import MARGIN, read_numbers
from app.importing.spool import Spool
from app.tables import grid
from tests.exports import saved

FILES = int(os.environ.get("TREKBANK_FUZZ", "60"))
SPELLINGS = (
    "{:.0f}",
    "{:.3f}",
    "{:+.6f}",
    "{:.9g}",
    "{:.6E}",
    "{:.2e}",
    "{!r}",
    "{:.14g}",
    "{:015.4f}",
    "{:.20f}",
    "{:.18e}",
)
STRANGE = [
    "",
    "",
    "NaN",
    "---",
    "-",
    "OVER",
    "9.9E+37",
    "1.2.3",
    "4,5.6",
    "1e",
    "5 kN",
    "µ",
    "N",
    "7,",
    ".",
    "1\r2",
]


def numbers_in(cells, mark):
    text = np.frombuffer(bytes(MARGIN) + ";".join(cells).encode() + bytes(MARGIN), np.uint8)
    ends = MARGIN + np.cumsum([len(cell) + 1 for cell in cells]) - 1
    return read_numbers(text, ends - [len(cell) for cell in cells], ends, mark)


@pytest.mark.parametrize("mark", ".,")
def test_numbers_get_the_bits_that_float_gives(mark):
    draw = random.Random(mark)
    values = [draw.uniform(-1, 1) * 10.0 ** draw.randint(-25, 25) for _ in range(5000)]
    values += [draw.uniform(-1, 1) * 10.0 ** draw.randint(-3, 9) for _ in range(250 * FILES)]
    cells = [draw.choice(SPELLINGS).format(value) for value in values]
    cells += [
        "999999999999999",
        "9999999999999.9",
        "9007199254740993",
        "-.5",
        "1E5",
        "1.5E+001",
        "-0",
        "9007199254740993.00000",
    ]
    cells += [
        "1.00000000000000011102",
        "1.00000000000000011103",
        "-0.000000000000000000",
        "4503599627370496.5",
    ]
    found = numbers_in([cell.replace(".", mark) for cell in cells], mark)
    assert found.tobytes() == np.array([float(cell) for cell in cells]).tobytes()


@pytest.mark.parametrize(
    "cell",
    [
        "",
        "-",
        ".",
        "-.",
        "1.2.3",
        "1,5",
        "1-2",
        "--1",
        "1 2",
        "1e",
        "e15",
        "1e+",
        "1e99",
        "1.0000000-1234567",
        "1e1.5",
    ],
)
def test_what_is_no_bare_number_is_left_unread(cell):
    np.testing.assert_array_equal(numbers_in(["7", cell, "8"], "."), [7, np.nan, 8])


def drawn_file(draw):
    """A record with some of the habits of real ones, and now and then something strange."""
    separator, mark = draw.choice([",.", ";,", ";.", "\t,", "\t.", " .", "|.", ",,"])
    quote = '"' if separator == mark or draw.random() < 0.1 else ""
    spelling, pad, trouble = draw.choice(SPELLINGS), draw.choice([0, 0, 12]), draw.choice([0, 0.003, 0.03])
    extras = {
        "Clock": lambda n: f"2026-03-02T{n // 60 % 24}:{n % 60:02}:07{mark}{n % 8 * 125:03}",
        "Date": lambda n: f"{1 + n // 40:02}.03.2026",
        "Phase": lambda n: ("up", "Load", "hold2")[n // 7 % 3],
        "Specimen": lambda n: "ABA"[n // 50 % 3],
        "Unit": lambda n: "kN" if n == 150 else "N",
        "Spare": lambda n: "",
    }
    makers = dict(draw.sample(sorted(extras.items()), draw.randint(0, 2)))
    for name in [*draw.sample(["Time(s)", "Stroke(mm)"], draw.randint(0, 2)), "Force(N)"]:
        makers[name] = lambda n: spelling.format(n * draw.uniform(-9, 9)).replace(".", mark)
    names = draw.sample(sorted(makers), len(makers))
    lines = [separator.join(names)]
    for n in range(200):
        cells = [draw.choice(STRANGE) if draw.random() < trouble else makers[name](n) for name in names]
        lines.append(separator.join(f"{quote}{cell}{quote}".rjust(pad) for cell in cells))
        if draw.random() < trouble:
            lines.append(
                draw.choice(["", lines[0], "Paused", lines[-1] + separator + "5", separator * 2, '"a\nb"'])
            )
    end = draw.choice(["\n", "\r\n", "\r\n", "\r", "\r\r\n"])
    return end.join(lines) + draw.choice([end, ""])


def all_that_is_found(path):
    spool = Spool()
    try:
        return [
            (
                {
                    key: value
                    for key, value in vars(table).items()
                    if key[0] != "_" and key not in ("spool", "sheet")
                },
                [np.hstack(list(table.read(range(6), thousands=mark))).tobytes() for mark in ("", ".", ",")],
                table.extents,
            )
            for table in scan.scan(path, grid.sheets(path), spool)
            if not table.proven_marks.discard("")  # which only says that a whole number was seen
        ]
    except BadInput as refusal:
        return str(refusal)
    finally:
        spool.close()


def test_both_ways_find_the_same(tmp_path, monkeypatch):
    taken, take_run = [], scan._Scanner._take_run
    monkeypatch.setattr(
        scan._Scanner, "_take_run", lambda *args: (taken.append(args[2].lines), take_run(*args))
    )
    for seed in range(FILES):
        draw = random.Random(seed)
        path = saved(tmp_path, drawn_file(draw), draw.choice(["utf-8", "utf-8", "cp1252", "utf-16"]))
        monkeypatch.setattr(grid, "_BATCH", draw.choice([1500, 1 << 20]))
        at_once = all_that_is_found(path)
        with monkeypatch.context() as patch:
            patch.setattr(scan._Scanner, "_shape", lambda _: None)
            assert at_once == all_that_is_found(path), seed
    assert sum(taken) > 100 * FILES
