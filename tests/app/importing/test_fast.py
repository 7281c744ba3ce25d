"""Reading many lines at once gives exactly what reading them cell by cell gives."""

import os
import random

import numpy as np
import pytest

from app.errors import BadInput
from app.importing import fast, scan
from app.importing.numbers import read_columns, read_numbers
from app.importing.spool import Spool
from app.tables import grid
from tests.exports import saved

FILES = int(os.environ.get("TREKBANK_FUZZ", "30"))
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
    "inf",
    "-nan",
    "nan(1)",
    "1e999",
    "8.",
    "+8",
    "2.5",
    "2,5",
    " ",
    "\t3",
    '"4"',
    '"4"5',
    '"4',
    "0x10",
    "0" * 70,
    "\ufeff6",
]


def numbers_in(cells, mark, doubtful=False):
    text = np.frombuffer(";".join(cells).encode(), np.uint8)
    ends = np.cumsum([len(cell) + 1 for cell in cells]) - 1
    return read_numbers(text, ends - [len(cell) for cell in cells], ends, mark, np.full(len(cells), doubtful))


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
    expected, cells = np.array(list(map(float, cells))).tobytes(), [c.replace(".", mark) for c in cells]
    assert numbers_in(cells, mark).tobytes() == expected
    assert numbers_in(cells, mark, doubtful=True).tobytes() == expected
    assert read_columns("\n".join(cells).encode(), ";", 1, mark).values.tobytes() == expected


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
        "0x10",
        "1_0",
        "inf",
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
    makers = dict(draw.sample(sorted(extras.items()), draw.choice([0, 0, 1, 2])))
    strange = draw.sample(STRANGE, draw.choice([1, 2, len(STRANGE)]))  # one alone is not hidden by the others
    for name in [*draw.sample(["Time(s)", "Stroke(mm)"], draw.randint(0, 2)), "Force(N)"]:
        makers[name] = lambda n: spelling.format(n * draw.uniform(-9, 9)).replace(".", mark)
    names = draw.sample(sorted(makers), len(makers))
    lines = [separator.join(names)]
    for n in range(200):
        cells = [draw.choice(strange) if draw.random() < trouble else makers[name](n) for name in names]
        lines.append(separator.join(f"{quote}{cell}{quote}".rjust(pad) for cell in cells))
        if draw.random() < trouble and len(strange) > 1:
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


@pytest.mark.parametrize(
    "seeds",
    [range(FILES), pytest.param([*range(30, 430), 3684], marks=pytest.mark.long)],
    ids=["few", "many"],
)
def test_both_ways_find_the_same(seeds, tmp_path, monkeypatch):
    taken, take_run = [], scan._Scanner._take_run
    monkeypatch.setattr(
        scan._Scanner, "_take_run", lambda *args: (taken.append(args[2].lines), take_run(*args))
    )
    plain, read_plain = [], fast.read_plain
    monkeypatch.setattr(fast, "read_plain", lambda *args: plain.append(read_plain(*args)) or plain[-1])
    for seed in seeds:
        draw = random.Random(seed)
        text, encoding = drawn_file(draw), draw.choice(["utf-8", "utf-8", "cp1252", "utf-16"])
        path = saved(tmp_path, text.encode(encoding, "replace").decode(encoding), encoding)
        monkeypatch.setattr(grid, "_BATCH", draw.choice([700, 1500, 1 << 20]))
        at_once = all_that_is_found(path)
        with monkeypatch.context() as patch:
            patch.setattr(scan._Scanner, "_shape", lambda _: None)
            assert at_once == all_that_is_found(path), seed
    assert sum(taken) > 100 * len(seeds)
    assert (
        0.1 < np.mean([reading is not None for reading in plain]) < 0.9
    )  # both readers of blocks were tried
