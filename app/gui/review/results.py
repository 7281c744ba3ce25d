"""A series' specimens and verdict: in full under Review, and in short beside a test."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtGui import QColor
from PySide6.QtWidgets import QLabel, QWidget

from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.numbers import NOTHING, figure
from app.gui.review.specimen import SpecimenForm, break_form, exclusion_form
from app.gui.theme import SIGNS
from app.gui.tools.report_view import ReportView
from app.gui.widgets import (
    Banner,
    Card,
    Line,
    Table,
    button,
    column,
    holder,
    label,
    row,
    scrolling,
    set_state,
)
from app.gui.wording import kind_name, resistance_words, run_status, verdict_words
from app.gui.workspace import Workspace
from app.language import Translator
from app.records.series import Series
from app.records.series_details import Member, failure_modes
from evaluation.crop_wire.results import Specimen
from evaluation.crop_wire.spectrum_result import SpectrumResult
from evaluation.findings import Verdict


def _figures(tr: Translator, workspace: Workspace, member: Member) -> tuple[str, str, str]:
    """Failure load, verified cycles and slip."""
    result = workspace.result_of(member.name)
    if isinstance(result, SpectrumResult):
        return NOTHING, tr.format_field(result.cycles_verified, ","), figure(tr, result.slip_mm, 2)
    if isinstance(result, Specimen):
        return figure(tr, result.failure_load_n), NOTHING, figure(tr, result.slip_mm, 1)
    return NOTHING, NOTHING, NOTHING


def _strike_excluded(table: Table, members: list[Member], colour: str) -> None:
    for number, member in enumerate(members):
        for index in range(table.columnCount() - (table.columnCount() > 3)):
            if member.excluded_because is not None and (item := table.item(number, index)):
                font = table.font()
                font.setStrikeOut(True)
                item.setFont(font)
                item.setForeground(QColor(colour))


def show_verdict(target: QLabel, tr: Translator, workspace: Workspace, *, so_far: bool = False) -> None:
    if workspace.reading:
        set_state(target, "plain", tr("Evaluating the series"))
    elif so_far and workspace.verdict == Verdict.PASS:
        set_state(target, "good", tr("Passes so far"))
    elif so_far and workspace.verdict == Verdict.INCONCLUSIVE:
        set_state(target, "plain", tr("No verdict yet"))
    elif workspace.verdict:
        set_state(target, *verdict_words(tr, workspace.verdict))
    elif workspace.problem:
        set_state(target, "warning", tr("The series cannot be judged"))
    else:
        set_state(target, "plain", tr("No specimens yet") if workspace.series else tr("No series is open"))


class SeriesSoFar(Card):
    def __init__(self, context: Context, workspace: Workspace) -> None:
        tr = context.tr
        self.name, self.verdict, self.resistance = Line(role="heading"), label(role="chip"), Line()
        self.table = Table([tr("Specimen"), tr("Load (N)"), tr("Slip (mm)")], numbers=(1, 2))
        self.table.setMinimumHeight(50)
        super().__init__("", self.name, self.table, self.resistance, self.verdict)
        self.body.setSpacing(4)
        self._context, self._workspace = context, workspace
        self.table.cellActivated.connect(lambda number, _: _replay(context, workspace, number))
        workspace.series_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        tr, workspace = self._context.tr, self._workspace
        members = workspace.series.members if workspace.series else []
        self.name.setText(workspace.series.folder.name if workspace.series else tr("Series"))
        self.table.clearContents()
        self.table.fill([(member.name, *_figures(tr, workspace, member)[::2]) for member in members])
        _strike_excluded(self.table, members, self._context.theme.muted)
        for index in (1, 2):
            self.table.setColumnHidden(index, workspace.report is not None)
        self.table.scrollToBottom()
        self.resistance.setText(
            resistance_words(tr, workspace.evaluation.assessment) if workspace.evaluation else ""
        )
        self.resistance.setVisible(bool(self.resistance.text()))
        show_verdict(self.verdict, tr, workspace, so_far=True)


def _replay(context: Context, workspace: Workspace, number: int) -> None:
    if workspace.series and number >= 0 and (member := workspace.series.members[number]).row is None:
        context.open(workspace.series.folder / member.file)


class Results(QWidget):
    def __init__(self, context: Context, workspace: Workspace) -> None:
        super().__init__()
        self._context, self._workspace = context, workspace
        tr = context.tr
        headers = [tr("Specimen"), tr("Kind of test"), tr("Failure load (N)"), tr("Cycles"), tr("Slip (mm)")]
        self.table = Table([*headers, tr("Failure mode"), tr("Remark")], numbers=(2, 3, 4), wide=6)
        self.table.cellActivated.connect(lambda number, _: _replay(context, workspace, number))
        self.table.itemSelectionChanged.connect(self._enable)
        self.details = button(tr("Details…"), lambda: self._edit(SpecimenForm))
        self.exclude = button(tr("Exclude…"), lambda: self._edit(exclusion_form))
        self.broke = button("", lambda: self._edit(break_form))
        kinds = tr("Runs and tables") + " (*.h5 *.csv *.xlsx)"
        self.add = button(tr("Add a run…"), lambda: context.choose_file(tr("Add a run"), kinds, self._add))
        self.onward = button(
            tr("On to the certificate  →"), lambda: context.requests.screen.emit("certificate"), "primary"
        )
        self.verdict, self.reasons = Banner(self.onward), label(wrap=True)
        buttons = row(
            label(tr("Specimens"), "heading"), None, self.broke, self.add, self.details, self.exclude
        )
        self._reasons = Card(tr("Reasons and deviations"), scrolling(holder(column(self.reasons, None))))
        self.report = ReportView(context)
        self._report = Card("", self.report)
        layout = column(self.verdict, Card("", buttons, self.table), self._reasons, self._report)
        for index, share in enumerate((0, 3, 2, 6)):
            layout.setStretch(index, share)
        self.setLayout(layout)
        workspace.series_changed.connect(self._refresh)
        self._refresh()

    def _chosen(self) -> Member | None:
        rows = self.table.selectionModel().selectedRows()
        members = self._workspace.series.members if self._workspace.series else []
        return members[rows[0].row()] if rows and rows[0].row() < len(members) else None

    def _enable(self) -> None:
        tr, member = self._context.tr, self._chosen()
        self.details.setEnabled(member is not None)
        self.exclude.setEnabled(member is not None)
        self.exclude.setText(tr("Count again…") if member and member.excluded_because else tr("Exclude…"))
        self.add.setEnabled(self._workspace.series is not None)
        confirmed = bool(member and member.details.break_confirmed)
        self.broke.setText(tr("Withdraw the break…") if confirmed else tr("Confirm the break…"))
        self.broke.setVisible(confirmed or bool(member and self._in_doubt(member)))

    def _in_doubt(self, member: Member) -> bool:
        result = self._workspace.result_of(member.name)
        doubt = isinstance(result, Specimen) and result.pull is not None and result.pull.may_have_broken
        return doubt and member.status == "complete"

    def _edit(self, dialog: Callable[[Context, Series, Member], Dialog]) -> None:
        if self._workspace.series and (member := self._chosen()):
            self._context.show(dialog(self._context, self._workspace.series, member))

    def _add(self, path: Path) -> None:
        context = self._context
        if series := self._workspace.series:
            context.run(
                context.tr("Add a run"),
                lambda _: Series(series.folder).add(path, by=series.details.operator or None),
                lambda _: context.series_changed(),
                cancellable=False,
            )

    def _remark(self, member: Member) -> str:
        tr, workspace = self._context.tr, self._workspace
        if member.excluded_because is not None:
            return tr("excluded: {why}", why=member.excluded_because)
        static, result = (
            workspace.evaluation and workspace.evaluation.assessment.static,
            workspace.result_of(member.name),
        )
        remarks = [
            run_status(tr, member.status) if member.status != "complete" else "",
            tr("imported from {file}", file=source) if (source := workspace.source_of(member.name)) else "",
            tr("break confirmed") if member.details.break_confirmed else "",
            tr("no break recorded: select it to confirm one") if self._in_doubt(member) else "",
            tr("outlier") if static and member.name in static.outliers else "",
            tr("at {angle:g}°", angle=result.angle_deg)
            if isinstance(result, Specimen) and result.angle_deg
            else "",
            member.details.notes.replace("\n", " "),
        ]
        return "; ".join(filter(None, remarks))

    def _refresh(self) -> None:
        tr, workspace = self._context.tr, self._workspace
        members, modes = workspace.series.members if workspace.series else [], failure_modes(tr)
        self.table.clearContents()
        self.table.fill(
            [
                (
                    member.name,
                    kind_name(tr, member.kind),
                    *_figures(tr, workspace, member),
                    modes.get(member.details.failure_mode, member.details.failure_mode or NOTHING),
                    self._remark(member),
                )
                for member in members
            ]
        )
        _strike_excluded(self.table, members, self._context.theme.muted)
        for index in range(2, 6):  # another method has figures of its own, in its report
            self.table.setColumnHidden(index, workspace.report is not None)
        self._enable()
        self.onward.setVisible(workspace.verdict is not None)
        self.reasons.clear()
        self._reasons.setVisible(workspace.report is None)
        self._report.setVisible(workspace.report is not None)
        if workspace.report and not workspace.reading:
            tone, words = verdict_words(tr, workspace.report.verdict or Verdict.INCONCLUSIVE)
            self.verdict.tell(tone, words + f"  ({tr('SIMULATED')})" * workspace.report.simulated)
            self.report.show_report(workspace.report)
            return
        if workspace.evaluation is None or workspace.reading:
            self.verdict.tell("warning" if workspace.problem else "plain", "", workspace.problem)
            show_verdict(self.verdict.title, tr, workspace)
            return
        assessment = workspace.evaluation.assessment
        facts = [resistance_words(tr, assessment)]
        if assessment.static and (r := assessment.static.resistance):
            facts.append(
                tr(
                    "n = {n}, mean {mean:.0f} N, s = {s:.1f} N, k = {k:.2f}",
                    n=r.count,
                    mean=r.mean_n,
                    s=r.std_n,
                    k=r.k,
                )
            )
        tone, words = verdict_words(tr, assessment.verdict)
        if workspace.evaluation.simulated:
            words += f"  ({tr('SIMULATED')})"
        scope = "" if assessment.spectra else tr("The load spectrum is not covered.")
        scope = scope if assessment.static else tr("The static strength is not covered.")
        self.verdict.tell(tone, words, "  ·  ".join(filter(None, facts)), scope)
        verdicts = {id(check.reason): check.verdict for check in assessment.checks}
        lines = [f"{SIGNS[verdict_words(tr, verdicts[id(r)])[0]]}  {tr(r)}" for r in assessment.reasons]
        self.reasons.setText("\n".join([*lines, *(f"•  {tr(note)}" for note in assessment.deviations)]))
