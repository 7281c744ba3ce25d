"""The words and the plot of each alert. None names a client, or gives a verdict."""

import io
import logging
import platform
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from app.laboratory.advice import advice
from app.laboratory.alerts.sending import Alert, Tone
from app.language import Translator
from app.records.causes import SPECIMEN_FAILED

if TYPE_CHECKING:
    from app.acquisition.live import Progress
    from evaluation.signals.samples import Floats

_IN_HOURS_FROM_S = 1800
log = logging.getLogger("trekbank")


def trial(tr: Translator) -> Alert:
    """What "Send a test" sends. Its plot shows whether pictures get through."""
    import numpy as np

    time_s = np.linspace(0, 10, 400)
    rows = np.column_stack((time_s, 2950 - 180 * np.cos(np.pi * time_s)))
    body = tr("Alerts from Trekbank on {pc} arrive here. No test is meant.", pc=platform.node())
    return Alert(tr("Trekbank: test message"), body, plot=plot(tr, rows, simulated=True))


class Messages:
    """About one run. `rows` are its times and forces so far."""

    def __init__(self, tr: Translator, progress: "Progress", rows: "Floats") -> None:
        self._tr, self._progress, self._rows = tr, progress, rows

    def under_way(self, next_in_minutes: float) -> Alert:
        tr, now, lines = self._tr, datetime.now(), []
        if (left_s := self._progress.remaining_s) is not None and self._progress.speed:
            end = now + timedelta(seconds=left_s / self._progress.speed)
            lines.append(tr("It should end at about {time}.", time=f"{end:%H:%M}"))
        due = f"{now + timedelta(minutes=next_in_minutes):%H:%M}"
        lines.append(tr("The next message is due at {time}. If none comes, check the PC.", time=due))
        return self._alert(tr("is running"), "info", lines, self._force_now(), expires=True)

    def waits(self) -> Alert:
        tr = self._tr
        lines = [self._cause(), tr("The test waits until someone continues or stops it.")]
        return self._alert(tr("waits for you"), "warning", lines, self._force_now())

    def goes_on(self) -> Alert:
        tr = self._tr
        return self._alert(tr("goes on"), "info", [], self._force_now())

    def warns(self) -> Alert:
        tr = self._tr
        lines = [tr(self._progress.warning), tr("The test goes on.")]
        return self._alert(tr("gives a warning"), "warning", lines, self._force_now())

    def silent(self) -> Alert:
        tr = self._tr
        lines = [tr("The program that runs the test does not answer."), self._look_at_frame()]
        return self._alert(tr("does not answer"), "failure", lines, self._force_before())

    def died(self) -> Alert:
        tr = self._tr
        lines = [
            tr("The program that ran the test has died. What it recorded is kept."),
            self._look_at_frame(),
        ]
        return self._alert(tr("was interrupted"), "failure", lines, self._force_before())

    def ended(self) -> Alert:
        tr, progress = self._tr, self._progress
        tone: Tone = "failure"
        if not progress.stopped:
            state = tr("may still be moving")
        elif ended_well(progress):
            state, tone = tr("is complete"), "success"
        elif progress.status is None:
            state = tr("did not start")
        elif progress.cause == "operator" and progress.unloaded is not False:
            state, tone = tr("was stopped"), "warning"
        elif progress.unloaded is False:
            state = tr("could not be unloaded")
        elif progress.cause == "slid out":
            state = tr("slid out before the end")
        elif progress.cause == "break":
            state = tr("broke before the end")
        else:
            state = tr("ended with a fault")
        if (force_n := progress.remaining_force_n) is None:
            force = tr("The force that remains is not known. Take the specimen to be under load.")
        else:
            force = tr("Force that remains: {force} N", force=round(force_n))
        what, to_do = ("", "") if ended_well(progress) or not progress.cause else advice(tr, progress.cause)
        return self._alert(
            state, tone, [what and f"{what}.", self._cause(), to_do], force if progress.status else ""
        )

    def _cause(self) -> str:
        return "\n".join(map(self._tr, self._progress.message.splitlines()))

    def _look_at_frame(self) -> str:
        tr = self._tr
        return tr("Check that the frame stands still, and press the emergency stop if it does not.")

    def _force_now(self) -> str:
        tr, force_n = self._tr, self._progress.force_n
        return "" if force_n is None else tr("Force: {force} N", force=round(force_n))

    def _force_before(self) -> str:
        tr, force_n = self._tr, self._progress.force_n
        unknown = tr("The force that remains is not known. Take the specimen to be under load.")
        last = [] if force_n is None else [tr("Last force seen: {force} N", force=round(force_n))]
        return "\n".join([*last, unknown])

    def _alert(self, state: str, tone: Tone, lines: list[str], force: str, *, expires: bool = False) -> Alert:
        tr, progress = self._tr, self._progress
        name = Path(progress.run_file or "").name
        title = tr("Trekbank: test {specimen} {state}", specimen=progress.specimen or name, state=state)
        facts = [force]
        if progress.cycles_required:
            cycles = tr(
                "Cycle {done:,} of {all:,}, year {year} of {years}",
                done=progress.cycles_verified,
                all=progress.cycles_required,
                year=progress.year,
                years=progress.years,
            )
            facts.insert(0, cycles)
        facts.append(
            tr("Rig {rig} on {pc}, file {file}", rig=progress.rig or "?", pc=platform.node(), file=name)
        )
        facts.append(f"{datetime.now():%d-%m-%Y %H:%M}")
        if progress.simulated:
            title, lines = f"[{tr('SIMULATED')}] {title}", [tr("This test is simulated."), *lines]
        body = "\n\n".join(filter(None, ("\n".join(filter(None, part)) for part in (lines, facts))))
        return Alert(title, body, tone, plot(tr, self._rows, simulated=progress.simulated), expires)


def ended_well(progress: "Progress") -> bool:
    """A pull whose specimen fails is complete."""
    at_rest = progress.stopped and progress.unloaded is not False
    return at_rest and progress.status == "complete" and progress.cause in (None, *SPECIMEN_FAILED)


def plot(tr: Translator, rows: "Floats", *, simulated: bool) -> bytes | None:
    """Force against time, as PNG. The message must go even if this cannot be drawn."""
    if len(rows) < 2:
        return None
    try:
        from app.certificate.figures import LIMIT_COLOUR, drawing

        unit, unit_s = ("h", 3600) if rows[-1, 0] > _IN_HOURS_FROM_S else ("s", 1)
        with drawing(tr, f"{tr('Time')} ({unit})", f"{tr('Force')} (N)", height_mm=80) as axes:
            axes.plot(rows[:, 0] / unit_s, rows[:, 1])
            if simulated:
                axes.set_title(tr("SIMULATED"), color=LIMIT_COLOUR, loc="right")
            figure = axes.get_figure(root=True)
            assert figure is not None
            figure.savefig(packed := io.BytesIO(), format="png", dpi=130, facecolor="white")
    except Exception:
        log.exception("the plot of an alert cannot be drawn")
        return None
    return packed.getvalue()
