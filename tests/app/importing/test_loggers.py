"""TDMS and catman files, tables saved as markup, and tables with a channel in each row."""

import os
import random
import struct
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from app.errors import BadInput
from app.importing import channels
from app.importing.batch import import_all
from app.importing.facts import Facts
from app.importing.importer import files_in
from app.importing.mapping import Mapping, Unclear
from app.records.loads_table import read_loads
from tests.exports import FORCE_N, TIME_S, TRAVEL_MM, assert_is_the_pull, read, read_all, saved, workbook

START = np.datetime64("2026-03-02T14:07:00", "us")
DAMAGED = int(os.environ.get("TREKBANK_FUZZ", "12"))


def wave(name, values, unit, step_s=0.25, late_s=0.0, group="Test", **more):
    start = START + np.timedelta64(round(1e6 * late_s), "us")
    properties = {"unit_string": unit, "wf_increment": step_s, "wf_start_offset": 0.0, "wf_start_time": start}
    return group, name, values, properties | more


def tdms(folder, *logged):
    """In three segments, as a logger that appends writes it."""
    with TdmsWriter(path := folder / "log.tdms") as writer:
        for part in range(3):
            writer.write_segment(
                [
                    ChannelObject(group, name, np.array_split(values, 3)[part], said)
                    for group, name, values, said in logged
                ]
            )
    return path


def catman(folder, *logged, storage=0):
    def text(value, length="h"):
        return struct.pack(f"<{length}", len(value)) + value.encode("cp1252")

    head, data = text("") * 33 + struct.pack("<hi", len(logged), 0) + bytes(4 * len(logged) + 4), b""
    for number, (name, values, unit, step_s) in enumerate(logged):
        extended = struct.pack("<dd124xB7x", 46083.5, 1000 * step_s, storage)
        head += struct.pack("<hi", number, len(values)) + text(name) + text(unit) + text("")
        head += (
            struct.pack("<hhdi", 0, 8, 46083.5, len(extended))
            + extended
            + bytes(5)
            + text("")
            + text("", "i")
        )
        if storage == 2:
            steps = np.rint((values - values.min()) / np.ptp(values) * 32767)
            data += struct.pack("<dd", values.min(), values.max()) + steps.astype("<u2").tobytes()
        else:
            data += values.astype(("<f8", "<f4")[storage]).tobytes()
    (path := folder / "log.bin").write_bytes(
        (struct.pack("<hi", 5012, 4096) + head).ljust(4096, b"\0") + data
    )
    return path


def plain_tdms(folder):
    return tdms(folder, wave("Load", FORCE_N / 1000, "kN"), wave("Stroke", TRAVEL_MM, "mm"))


def plain_catman(folder, storage=0):
    time, force = (
        ("Time  1 - default sample rate", TIME_S, "s", 0.25),
        ("Kraftaufnehmer", FORCE_N / 1000, "kN", 0.25),
    )
    return catman(folder, time, force, ("Länge", 1000 * TRAVEL_MM, "µm", 0.25), storage=storage)


def table_rows():
    return [
        ["Time (s)", "Kraft [kN]", "Weg [µm]"],
        *np.column_stack((TIME_S, FORCE_N / 1000, 1000 * TRAVEL_MM)).tolist(),
    ]


def page(folder):
    rows = "".join(
        "<TR>" + "".join(f"<td><b>{cell}</b>&nbsp;" for cell in row) + "\n" for row in table_rows()
    )
    text = f"<html><style>td {{}}</style><h1>Zugversuch 7</h1><table><tr><th colspan=3>Probe A</tr>{rows}</table>"
    return saved(folder, text.replace("µ", "&micro;"), name="page.xls")


def spreadsheet_xml(folder):
    def cell(value, index=""):
        return f'<Cell{index}><Data ss:Type="{"String" if isinstance(value, str) else "Number"}">{value}</Data></Cell>'

    rows = "".join(
        f"""<Row>{cell(a)}{cell(b, ' ss:Index="3"')}{cell(c)}</Row>\n""" for a, b, c in table_rows()
    )
    text = (
        '<?xml version="1.0" encoding="windows-1252"?>\n<Workbook xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">'
        f'<Worksheet ss:Name="Info"><Table><Row>{cell("Prüfer")}</Row></Table></Worksheet>'
        f'<Worksheet ss:Name="Daten"><Table><Row ss:Index="4"/>{rows}</Table></Worksheet></Workbook>'
    )
    return saved(folder, text, "cp1252", "book.xls")


def by_rows(folder, separator=";"):
    rows = [separator.join(map(str, channel)) for channel in zip(*table_rows(), strict=True)]
    return saved(folder, "\r\n".join(["Pull 7", *rows]).replace(".", "," if separator == ";" else "."))


WRITERS = (plain_tdms, plain_catman, page, spreadsheet_xml, by_rows)


@pytest.mark.parametrize("write", WRITERS)
def test_each_format_gives_the_pull(write, tmp_path):
    assert_is_the_pull(read(write(tmp_path)))


@pytest.mark.parametrize(("storage", "within_n"), [(1, 0.001), (2, 4712.5 / 32767)])
def test_catman_may_store_fewer_bytes(storage, within_n, tmp_path):
    np.testing.assert_allclose(read(plain_catman(tmp_path, storage)).force_n, FORCE_N, atol=within_n)


def test_other_rates_are_brought_to_the_times_of_the_force(tmp_path, monkeypatch):
    monkeypatch.setattr(channels, "_CELLS_AT_ONCE", 21)
    slow_s, fast_s = 0.6 + np.arange(15.0), np.arange(200) * 0.1
    path = tdms(
        tmp_path,
        wave("Stroke", 2 * slow_s, "mm", 1.0, late_s=0.6, group="Slow"),
        wave("Load", FORCE_N, "N"),
        wave("LVDT", 3 * fast_s, "mm", 0.1),
    )
    found = read(path)
    assert found.force_n.tolist() == FORCE_N.tolist() and "Stroke was logged at other times" in found.notes
    np.testing.assert_allclose(found.travel_mm, np.where(TIME_S < 0.6, np.nan, 2 * TIME_S.clip(max=14.6)))
    np.testing.assert_allclose(read(path, displacement_column="LVDT").travel_mm, 3 * TIME_S, atol=1e-12)


def test_the_force_that_is_chosen_keeps_each_of_its_readings(tmp_path):
    slow = [
        ("Time 2", TIME_S[::4], "s", 1.0),
        ("Load A", FORCE_N[::4], "N", 1.0),
        ("Stroke", TRAVEL_MM[::4], "mm", 1.0),
    ]
    path = catman(tmp_path, *slow, ("Time 1", TIME_S, "s", 0.25), ("Load B", FORCE_N, "N", 0.25))
    with pytest.raises(Unclear, match="'Load A', 'Load B'"):
        read(path)
    assert read(path, force_column="Load A").force_n.tolist() == FORCE_N[::4].tolist()
    fast = read(path, force_column="Load B")
    assert (fast.force_n.tolist(), fast.time_s.tolist()) == (FORCE_N.tolist(), TIME_S.tolist())
    np.testing.assert_allclose(fast.travel_mm[:57], TRAVEL_MM[:57], atol=1e-4)


def test_invalid_readings_are_gaps_and_are_not_bridged(tmp_path):
    force, travel = FORCE_N.copy(), TRAVEL_MM[::4].copy()
    force[[7, 9]], travel[5] = (-1e6, np.inf), 1e6
    found = read(catman(tmp_path, ("Force", force, "N", 0.25), ("Stroke", travel, "mm", 1.0)))
    assert np.flatnonzero(np.isnan(found.force_n)).tolist() == [7, 9]
    assert np.flatnonzero(np.isnan(found.travel_mm)).tolist() == list(range(17, 24))
    with pytest.raises(Unclear, match="Force holds no valid reading"):
        read(catman(tmp_path, ("Force", np.full(60, -1e6), "N", 0.25), ("Stroke", travel, "mm", 1.0)))


def test_tdms_groups_are_specimens_and_time_may_be_a_channel_or_missing(tmp_path):
    stamps = START + (1e6 * TIME_S).astype("m8[us]")
    unset = {"wf_increment": 1.0, "wf_start_time": np.datetime64("1904-01-01", "us")}
    one, two = read_all(
        tdms(
            tmp_path,
            ("A", "Stamp", stamps, {}),
            ("A", "Force (N)", FORCE_N, {}),
            ("B", "Force", 0.5 * FORCE_N, {"unit_string": "Newtons"} | unset),
        )
    )
    assert (one.name, two.name) == ("A", "B")
    assert_is_the_pull(one, travel=False)
    assert_is_the_pull(two, 0.5, time=False, travel=False)


def test_tdms_scales_are_applied_or_the_file_is_refused(tmp_path):
    scale = {"NI_Scaling_Status": "unscaled", "NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Linear"}
    scale |= {"NI_Scale[0]_Linear_Slope": 2.5, "NI_Scale[0]_Linear_Y_Intercept": 10.0}
    counts = np.arange(60, dtype=np.int16)
    assert read(tdms(tmp_path, wave("Load", counts, "N", **scale))).force_n[-1] == 157.5
    with pytest.raises(BadInput, match="Unsupported scale"):
        read(tdms(tmp_path, wave("Load", counts, "N", **scale | {"NI_Scale[0]_Scale_Type": "Secret"})))
    with pytest.raises(Unclear, match="needs a scale"):
        read(tdms(tmp_path, wave("Load", counts, "Volts")))


@pytest.mark.parametrize("write", WRITERS[:4])
@pytest.mark.parametrize("share", [0.05, 0.5, 0.98])
def test_a_file_that_is_cut_off_is_refused_and_leaves_nothing(write, share, tmp_path):
    data = (path := write(tmp_path)).read_bytes()
    path.write_bytes(data[: int(share * len(data))])
    (outcome,) = import_all(path, tmp_path / "runs", Mapping(), Facts())
    assert "cut off" in str(outcome.refusal) and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    "write", [lambda to, n: catman(to, ("Load", n, "N", 0.01)), lambda to, n: tdms(to, wave("Load", n, "N"))]
)
def test_zeros_that_a_power_cut_left_are_no_break(write, tmp_path):
    force = np.linspace(1.1, 4000.1, 3200)
    data = (path := write(tmp_path, force)).read_bytes()
    path.write_bytes(data[: len(data) // 4096 * 4096].ljust(len(data), b"\0"))
    with pytest.raises(BadInput, match=r"only zeros from byte 2[48],"):
        read(path)
    force[-700:] = 0  # as a logger writes it after a true break
    assert read(write(tmp_path, force)).force_n.tolist() == force.tolist()


def test_rows_of_channels_that_are_cut_off_are_refused(tmp_path):
    data = (path := by_rows(tmp_path)).read_bytes()[:790]
    path.write_bytes(data)
    with pytest.raises(BadInput, match="cut off: its last row has 44 cells, and the one before has 61"):
        read(path)
    path.write_bytes(data.rpartition(b";")[0] + b"\r\n")
    np.testing.assert_allclose(read(path).force_n, [*FORCE_N[:42], *[np.nan] * 18])


@pytest.mark.parametrize("names", [("", "", ""), ("CH1,", "CH2,", "CH3,")])
def test_rows_of_unknown_channels_are_asked_about(names, tmp_path):
    rows = zip(names, (TIME_S, FORCE_N, TRAVEL_MM), strict=True)
    path = saved(tmp_path, "".join(f"{name}{','.join(map(str, row))}\n" for name, row in rows))
    with pytest.raises(Unclear, match="--force-column"):
        read(path)
    columns = {"time_column": "1", "force_column": "2", "displacement_column": "3"}
    assert_is_the_pull(read(path, **columns, force_unit="N", displacement_unit="mm"))


@pytest.mark.parametrize(
    ("time", "force", "first_n"),
    [
        ("Time (s),,", "Load,N,12.5", 12.5),
        ("Time (s),", "Load,N,12.5", 12.5),
        ("Time (s),", "Load (N),about 12", np.nan),
    ],
)
def test_rows_of_channels_stay_in_step(time, force, first_n, tmp_path):
    text = f"{time}{','.join(map(str, TIME_S))}\n{force},{','.join(map(str, FORCE_N[1:]))}\n"
    found = read(saved(tmp_path, text))
    np.testing.assert_array_equal([found.time_s, found.force_n], [TIME_S, [first_n, *FORCE_N[1:]]])


def test_what_holds_no_readings_says_what_it_is(tmp_path):
    with pytest.raises(BadInput, match="holds no channel with readings"):
        read(tdms(tmp_path, ("Test", "Notes", np.array(["a", "b", "c"]), {})))
    with pytest.raises(BadInput, match="is a web archive"):
        read(saved(tmp_path, "MIME-Version: 1.0\n\n<table><tr><td>1</table>", name="page.xls"))


def test_tdms_that_its_logger_never_closed_is_refused(tmp_path):
    data = (path := plain_tdms(tmp_path)).read_bytes()
    at = data.rindex(b"TDSm") + 12
    path.write_bytes(data[:at] + b"\xff" * 8 + data[at + 8 :])
    with pytest.raises(BadInput, match="never closed"):
        read(path)


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.long
def test_a_damaged_file_is_read_or_refused_and_never_crashes(write, tmp_path):
    whole = (path := write(tmp_path)).read_bytes()
    for seed in range(DAMAGED):
        draw, data = random.Random(seed), bytearray(whole)
        for _ in range(draw.randint(1, 3)):
            data[draw.randrange(draw.choice([600, len(data)]))] = draw.choice(
                [0, 127, 255, draw.randrange(256)]
            )
        path.write_bytes(data)
        with suppress(BadInput):
            assert all((np.diff(each.time_s) > 0).all() for each in read_all(path)), seed


def test_a_folder_offers_its_loggers_files_and_no_other_binaries(tmp_path):
    logs = [plain_catman(tmp_path), plain_tdms(tmp_path)]
    (tmp_path / "firmware.bin").write_bytes(bytes(range(256)))
    (tmp_path / "log.tdms_index").write_bytes(b"TDSh")
    assert files_in(tmp_path) == logs


def test_xml_entities_are_not_expanded(tmp_path):
    text = '<?xml version="1.0"?><!DOCTYPE x [<!ENTITY a "aaaa">]><Workbook><Worksheet>&a;</Worksheet></Workbook>'
    with pytest.raises(BadInput, match="declares XML entities"):
        read(saved(tmp_path, text))


def test_a_web_page_keeps_its_columns_and_excels_unrounded_numbers(tmp_path):
    rows = '<tr><td rowspan=2>x<td>1<td x:num="4670.25">4,670<tr><td>2<td>4830'
    path = saved(tmp_path, f"<table><tr><th>Batch<th>Specimen<th>Failure<br>load (N){rows}</table>")
    assert [(load.id, load.failure_load_n) for load in read_loads(path)] == [("1", 4670.25), ("2", 4830)]


@pytest.mark.parametrize("separator", ",\t ")
def test_rows_of_channels_with_any_separator(separator, tmp_path):
    assert_is_the_pull(read(by_rows(tmp_path, separator)))


def test_rows_of_channels_in_a_workbook_with_their_units_beside_them(tmp_path):
    rows = [[None, "Time", "s", *TIME_S], [None, "Load", "N", *FORCE_N], [None, "Stroke", "mm", *TRAVEL_MM]]
    assert_is_the_pull(read(workbook(tmp_path / "rows.xlsx", {"Blad1": rows})))


def test_a_row_may_be_longer_than_any_other_line(tmp_path):
    force = [n + 0.25 for n in range(40_000)]
    text = f"Force (N),{','.join(map(str, force))}\nStroke (mm),0,,{','.join(map(str, force[2:]))}\n"
    found = read(saved(tmp_path, text))
    assert found.force_n.tolist() == force == [0.25, 1.25, *found.travel_mm[2:]] and np.isnan(
        found.travel_mm[1]
    )


@pytest.mark.skipif("TREKBANK_SHARED" not in os.environ, reason="the real file is not ours to ship")
def test_a_real_catman_file():
    """The values are those that the library apread 1.1.3 reads."""
    path = Path(os.environ["TREKBANK_SHARED"], "curves", "other", "catman.bin")
    with pytest.raises(Unclear, match="Thermocouple Type K holds no valid reading"):
        read(path)
    found = read(path, force_column="U10M 500kN", force_unit="N")
    assert (len(found.force_n), found.force_n[-1]) == (100, -1.7380666732788086)
    assert (found.time_s[-1], found.travel_mm[-1]) == (0.33000001567415893, 222.76800537109375)
