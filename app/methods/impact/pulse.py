"""Peak, duration and impulse of the pulse in a run, recorded or imported."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from app.certificate.document import Block, Bullets, Facts, Figure, Key, Paragraph
from app.certificate.wording import figure
from app.errors import BadInput
from app.language import Language, Translator
from app.methods.report import PictureFormat, Report, picture
from app.records.collection import collect
from app.records.recovery import open_run
from app.records.run import Run
from app.records.run_remarks import deviations_of
from evaluation.findings import Finding
from evaluation.impact.pulse import Pulse, measure
from evaluation.signals.samples import Floats

_AROUND_PEAK = 1 << 18  # samples on either side: 26 s at 10 kHz


@dataclass(frozen=True)
class Trace:
    time_s: Floats
    force_n: Floats
    pulse: Pulse


def trace_of(run: Run) -> Trace | None:
    """None if the run holds no pulse."""
    peak = run.samples.peak(magnitude=True) or 0
    span = slice(max(0, peak - _AROUND_PEAK), peak + _AROUND_PEAK)
    time_s, force_n = run.time_s[span], run.samples.force_n[span]
    pulse = measure(time_s, force_n)
    if pulse and (source := run.settings.source) and source.reading.get("time", True) is None:
        untimed = Finding("its file gave no time, so only the peak is known")
        pulse = replace(pulse, start_s=None, end_s=None, impulse_n_s=None, rate_hz=None, remarks=(untimed,))
    return Trace(time_s, force_n, pulse) if pulse else None


def pulse_json(trace: Trace | None) -> dict[str, float | None]:
    names = {
        "peak_N": "peak_n",
        "duration_s": "duration_s",
        "impulse_Ns": "impulse_n_s",
        "rate_Hz": "rate_hz",
    }
    return {key: getattr(trace.pulse, name) if trace else None for key, name in names.items()}


def pulse_cells(tr: Translator, trace: Trace | None) -> list[str]:
    """In kN, ms and N·s."""
    peak_n, duration_s, impulse_n_s, _ = pulse_json(trace).values()
    return [
        figure(tr, peak_n and peak_n / 1000, 2),
        figure(tr, duration_s and 1000 * duration_s, 1),
        figure(tr, impulse_n_s, 1),
    ]


def pulse_heads(tr: Translator) -> list[str]:
    return [tr("Peak (kN)"), tr("Duration (ms)"), tr("Impulse (N·s)")]


def definition(tr: Translator) -> Block:
    return Paragraph(
        tr(
            "A pulse runs from foot to foot of the lines through 20 % and 10 % of each flank. Force is not filtered."
        )
    )


def overlay(
    tr: Translator, traces: Sequence[tuple[str, Trace]], simulated: bool, form: PictureFormat
) -> Figure:
    from app.certificate import figures

    length_s = max(t.pulse.duration_s or max(0.1, 100 / (t.pulse.rate_hz or 1)) for _, t in traces)
    named, keys = len(traces) <= len(figures.COLOURS), []
    with figures.drawing(tr, tr("Time (ms)"), tr("Force (kN)"), 55) as axes:
        for number, (name, trace) in enumerate(traces):
            pulse, colour = trace.pulse, figures.COLOURS[number if named else 0]
            time_s = trace.time_s - (pulse.peak_s - length_s / 2 if pulse.start_s is None else pulse.start_s)
            shown = np.abs(time_s - 0.6 * length_s) < 0.8 * length_s
            force_n = pulse.sign * (trace.force_n[shown] - pulse.baseline_n)
            axes.plot(1000 * time_s[shown], force_n / 1000, color=colour)
            keys.append(Key(name, colour))
        if simulated:
            axes.set_title(tr("SIMULATED"), loc="right", color=figures.LIMIT_COLOUR, fontsize=8)
        caption = tr("Force against time from the start of the pulse.")
        return Figure(picture(axes, form), caption, keys if named and len(keys) > 1 else ())


def calculate(path: Path, language: Language = "en") -> Report:
    tr = Translator(language)
    with open_run(path) as run:
        trace, name, simulated, notes = (
            trace_of(run),
            run.settings.specimen.id,
            run.simulated,
            deviations_of(run),
        )
        recording = run.status == "recording"
    if trace is None:
        raise BadInput(tr("{name} holds no pulse: no force stands out from the noise.", name=str(path)))
    notes = [*trace.pulse.remarks, *notes]
    facts = [
        *zip(pulse_heads(tr), pulse_cells(tr, trace), strict=True),
        (tr("Sample rate (Hz)"), figure(tr, trace.pulse.rate_hz)),
    ]

    def working() -> list[Block]:
        from app.certificate import sections

        return [definition(tr), *sections.instruments(tr, [collect([path], write=False)])]

    return Report(
        "impact_pulse",
        language,
        tr("Force pulse"),
        tr("Specimen {name}", name=name),
        pulse_json(trace) | {"simulated": simulated, "deviations": list(map(str, notes))},
        {},
        [Facts(facts, columns=2), *([Bullets(list(map(tr, notes)))] if notes else [])],
        lambda form: overlay(tr, [(name, trace)], simulated, form),
        working,
        files=[path],
        simulated=simulated,
        not_ready=f"{path} is still recording" * recording,
    )


def recompute(_: dict[str, Any], files: list[Path]) -> dict[str, Any]:
    return calculate(files[0]).results
