"""The tables that can be exported. Every heading carries its unit."""

from collections.abc import Iterator, Sequence

import numpy as np

from app.errors import BadInput
from app.records import layout
from app.records.run import Run
from app.tables.export_table import ExportTable, Value
from evaluation.signals.samples import Floats

ROWS_PER_REPORT = 8192
_CYCLES_AT_ONCE = 4096
_CYCLE_COLUMNS = ("cycle", "year", "block", "start_s", "end_s", "valley_N", "peak_N", "counts_as", "verified")


def samples_sheet(run: Run) -> ExportTable:
    names = [layout.TIME, layout.FORCE, *layout.displacement_names(run.settings.transducers)]
    channels = [run.channel(f"samples/{name}") for name in names]

    def blocks() -> Iterator[list[Floats]]:
        for start in range(0, len(run.samples), layout.CHUNK):
            columns = [channel[start : start + layout.CHUNK] for channel in channels]
            yield [*columns, np.ones_like(columns[0], np.float32)] if run.simulated else columns

    return ExportTable("Samples", names + ["simulated"] * run.simulated, len(run.samples), blocks=blocks())


def cycles_sheet(run: Run) -> ExportTable:
    programme = run.settings.programme
    names = {block.step: block.name for block in programme.blocks()} if programme else {}
    if not names:
        raise BadInput(f"{run.path}: is no cyclic run, so it has no cycle table.")
    starts = range(0, len(run.samples), _CYCLES_AT_ONCE)
    counts = []
    for start in starts:
        counts.append(len(run.cycles(slice(start, start + _CYCLES_AT_ONCE))))
        if counts[-1] < _CYCLES_AT_ONCE:
            break

    def rows() -> Iterator[Sequence[Value]]:
        for start in starts[: len(counts)]:
            cycles = run.cycles(slice(start, start + _CYCLES_AT_ONCE))
            firsts, lasts = _times(run, cycles["first_sample"]), _times(run, cycles["end_sample"] - 1)
            for number, (step, year, _, _, valley, peak, weight, verified) in enumerate(cycles.tolist()):
                span = (round(firsts[number], 6), round(lasts[number], 6))
                levels = (round(valley, 3), round(peak, 3))
                row = (start + number + 1, year, names.get(step), *span, *levels, weight, verified)
                yield (*row, 1) if run.simulated else row

    return ExportTable("Cycles", [*_CYCLE_COLUMNS, *["simulated"] * run.simulated], sum(counts), rows())


def _times(run: Run, indices: np.ndarray) -> list[float]:
    times = np.empty(len(indices))
    for chunk in np.unique(indices // layout.CHUNK).tolist():
        inside, first = indices // layout.CHUNK == chunk, chunk * layout.CHUNK
        times[inside] = run.time_s[first : first + layout.CHUNK][indices[inside] - first]
    return list(times.tolist())


def about_sheet(run: Run) -> ExportTable:
    summary = run.summary() | {"file": run.path.name}
    return ExportTable.of("About", [{"quantity": k, "value": v} for k, v in summary.items() if k != "events"])
