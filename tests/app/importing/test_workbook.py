"""The workbook formats, and files that would take all memory."""

import struct
import zipfile

import pytest

from app.errors import BadInput
from tests.exports import assert_is_the_pull, read, readings, workbook

ROWS = [["Time (s)", "Force (N)", "Stroke (mm)"], *([row["t"], row["n"], row["mm"]] for row in readings())]
END = 0xFFFFFFFE


def old_workbook(path, cells):
    """The least that makes an Excel 97 file: BIFF8 records in a compound file with one stream."""

    def record(kind, body=b""):
        return struct.pack("<2H", kind, len(body)) + body

    def entry(name, kind, start, size, child=-1):
        named = name.encode("utf-16-le").ljust(64, b"\0") + struct.pack(
            "<H2B3i", 2 * len(name) + 2, kind, 1, -1, -1, child
        )
        return named.ljust(116, b"\0") + struct.pack("<IQ", start, size)

    stream = record(0x809, struct.pack("<2H12x", 0x600, 5))
    stream += record(0x85, struct.pack("<I2x2B4s", 40, 4, 0, b"Pull")) + record(0x0A)
    stream += record(0x809, struct.pack("<2H12x", 0x600, 0x10))
    for (row, column), value in cells.items():
        if isinstance(value, str):
            stream += record(0x204, struct.pack("<4HB", row, column, 0, len(value), 0) + value.encode())
        else:
            stream += record(0x203, struct.pack("<3Hd", row, column, 0, value))
    stream = (stream + record(0x0A)).ljust(4096, b"\0")
    head = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H10x", 0x3E, 3, 0xFFFE, 9, 6)
    head += struct.pack("<9I", 1, 1, 0, 4096, END, 0, END, 0, 0)
    chain = struct.pack("<10I", END - 1, END, *range(3, 10), END)
    names = entry("Root Entry", 5, END, 0, child=1) + entry("Workbook", 2, 2, len(stream))
    path.write_bytes(head.ljust(512, b"\xff") + chain.ljust(512, b"\xff") + names.ljust(512, b"\0") + stream)
    return path


def test_an_old_workbook_is_read_and_a_damaged_one_does_not_end_the_process(tmp_path):
    cells = {(row, column): value for row, values in enumerate(ROWS) for column, value in enumerate(values)}
    assert_is_the_pull(read(old_workbook(tmp_path / "old.xls", cells)))
    with pytest.raises(BadInput, match="damaged"):
        read(old_workbook(tmp_path / "old.xls", cells | {(65535, 65535): 1.0}))


def test_a_stray_cell_far_away_is_refused_before_it_fills_the_memory(tmp_path):
    small, path = workbook(tmp_path / "small.xlsx", {"Data": [[1], [2]]}), tmp_path / "stray.xlsx"
    with zipfile.ZipFile(small) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b'r="A2"', b'r="XFD1048576"'))
    with pytest.raises(BadInput, match="Delete stray cells"):
        read(path)


def test_an_open_document_sheet_is_read(tmp_path):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    table = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in ROWS)
    with zipfile.ZipFile(path := tmp_path / "pull.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Pull">{table}</table:table>')
    assert_is_the_pull(read(path))
