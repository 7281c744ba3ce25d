"""A series' specimens and verdict: in full under Review, and in short beside a test."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QLabel, QWidget

from app.gui.context import Context
from app.gui.numbers import NOTHING, figure
from app.gui.review.specimen import (
    Form,
    SpecimenForm,
    break_form,
    can_confirm,
    decisions,
    exclusion_form,
    open_checks,
)
from app.gui.theme import SIGNS, Tone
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
from app.methods.crop_wire import summary
from app.records.series import Series
from app.records.series_details import Member, failure_modes
from evaluation.crop_wire.requirements import Part
from evaluation.crop_wire.results import Assessment, Specimen
from evaluation.crop_wire.spectrum_result import SpectrumResult
from evaluation.findings import Verdict


def _figures(tr: Translator, workspace: Workspace, member: Member) -> tuple[str, str, str]:
    """Failure load, verified cycles and slip."""
    result = workspace.result_of(member.name)
    if isinstance(result, SpectrumResult):
        return NOTHING, tr.format_field(result.cycles_verified, ","), figure(tr, result.slip_mm, 2)
    if isinstance(result, Specimen):
        assert workspace.evaluation
        limit_mm = workspace.evaluation.assessment.criteria.static_slip_limit_mm
        return summary.load_words(tr, result), NOTHING, summary.slip_words(tr, result, limit_mm)
    return NOTHING, NOTHING, NOTHING


def _strike_excluded(table: Table, members: list[Member], colour: str) -> None:
    for number, member in enumerate(members):
        for index in range(table.columnCount() - (table.columnCount() > 3)):
            if member.excluded_because is not None and (item := table.item(number, index)):
                font = table.font()
                font.setStrikeOut(True)
                item.setFont(font)
                item.setForeground(QColor(colour))


def _verdict_words(tr: Translator, assessment: Assessment) -> tuple[Tone, str]:
    if assessment.verdict == Verdict.PASS and not assessment.certifiable:
        return "warning", tr("Not the method's test") if assessment.departed else tr(
            "Oblique pulls do not hold"
        )
    return verdict_words(tr, assessment.verdict)


def result_words(tr: Translator, workspace: Workspace, member: Member) -> tuple[Tone, str, str] | None:
    """The tone, title and text of a banner on one specimen that has just been tested."""
    result, evaluation = workspace.result_of(member.name), workspace.evaluation
    if result is None or evaluation is None:
        return None
    assessment = evaluation.assessment
    checks = [c for c in (*assessment.checks, *assessment.oblique_checks) if c.specimen == member.name]
    objections = [check for check in checks if check.verdict != Verdict.PASS]
    said = [tr(check.reason) for check in objections]
    if isinstance(result, SpectrumResult):
        title = tr(
            "Specimen {name}: {cycles:,} cycles verified", name=result.id, cycles=result.cycles_verified
        )
        slip = figure(tr, result.slip_mm, 2)
    else:
        values = {"name": result.id, "load": summary.load_words(tr, result)}
        titles = {
            "broke": tr("Specimen {name} broke at {load} N", **values),
            "slid out": tr("Specimen {name} slid out at {load} N", **values),
        }
        title = titles.get(result.outcome, tr("Specimen {name} has no failure on record", name=result.id))
        slip = summary.slip_words(tr, result, assessment.criteria.static_slip_limit_mm)
    tone = verdict_words(tr, Verdict.worst(c.verdict for c in objections))[0] if objections else "info"
    return tone, title, "\n".join(said or [tr("Slip: {slip}", slip=slip + " mm" * (slip != NOTHING))])


def show_verdict(target: QLabel, tr: Translator, workspace: Workspace, *, so_far: bool = False) -> None:
    if workspace.reading:
        set_state(target, "plain", tr("Evaluating the series"))
    elif (
        workspace.evaluation
        and workspace.verdict == Verdict.PASS
        and workspace.evaluation.assessment.reservations
    ):
        set_state(target, *_verdict_words(tr, workspace.evaluation.assessment))
    elif so_far and workspace.verdict == Verdict.PASS:
        set_state(target, "good", tr("Passes so far"))
    elif so_far and workspace.verdict == Verdict.INCONCLUSIVE:
        waits = workspace.series and any(
            open_checks(workspace, member) for member in workspace.series.members
        )
        set_state(
            target, *(("warning", tr("Needs a decision")) if waits else ("plain", tr("No verdict yet")))
        )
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
        rows = self.table.verticalScrollBar()
        rows.rangeChanged.connect(
            lambda _, last: rows.setValue(last)
        )  # the newest stays in view at any height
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
        self.resistance.setText(
            resistance_words(tr, workspace.evaluation.assessment) if workspace.evaluation else ""
        )
        self.resistance.setVisible(bool(self.resistance.text()))
        show_verdict(self.verdict, tr, workspace, so_far=True)


def _replay(context: Context, workspace: Workspace, number: int) -> None:
    if workspace.series and number >= 0 and (member := workspace.series.members[number]).row is None:
        context.open(workspace.series.folder / member.file)


class Decision(Banner):
    """Asks about the first specimen that keeps the series from a verdict, and offers what would settle it."""

    def __init__(self, context: Context, workspace: Workspace) -> None:
        self.buttons = [button("", partial(self._open, number)) for number in range(3)]
        super().__init__(*self.buttons)
        self._context, self._workspace = context, workspace
        self.member: Member | None = None
        self._offered: list[tuple[str, Form]] = []

    def refresh(self) -> None:
        tr, workspace = self._context.tr, self._workspace
        waiting = workspace.series and not workspace.reading and workspace.verdict == Verdict.INCONCLUSIVE
        members = workspace.series.members if workspace.series and waiting else []
        self.member = member = next((member for member in members if open_checks(workspace, member)), None)
        if member is None:
            self.hide()
            return
        self._offered = decisions(self._context, workspace, member)
        for number, choice in enumerate(self.buttons):
            choice.setVisible(number < len(self._offered))
            choice.setText(self._offered[number][0] if number < len(self._offered) else "")
        reasons = "\n".join(tr(check.reason) for check in open_checks(workspace, member))
        self.tell("warning", tr("Specimen {name} needs a decision", name=member.name), reasons)

    def _open(self, number: int) -> None:
        if self._workspace.series and self.member:
            self._context.show(self._offered[number][1](self._context, self._workspace.series, self.member))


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
        self.decision = Decision(context, workspace)
        buttons = row(
            label(tr("Specimens"), "heading"), None, self.broke, self.add, self.details, self.exclude
        )
        self._reasons = Card(tr("Reasons and deviations"), scrolling(holder(column(self.reasons, None))))
        self.report = ReportView(context)
        self._report = Card("", self.report)
        layout = column(
            self.verdict, self.decision, Card("", buttons, self.table), self._reasons, self._report
        )
        for index, share in enumerate((0, 0, 3, 2, 6)):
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
        self.broke.setVisible(confirmed or bool(member and can_confirm(self._workspace, member)))

    def _edit(self, dialog: Form) -> None:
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
            summary.outcome_words(tr, result)
            if isinstance(result, Specimen) and result.outcome != "broke"
            else "",
            tr("needs a decision") if open_checks(workspace, member) else "",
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
        self.decision.refresh()
        if self.decision.member:  # once the banner has taken its room
            place = self.table.model().index(members.index(self.decision.member), 0)
            QTimer.singleShot(50, self.table, partial(self.table.scrollTo, place))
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
        tone, words = _verdict_words(tr, assessment)
        if workspace.evaluation.simulated:
            words += f"  ({tr('SIMULATED')})"
        self.verdict.tell(tone, words, _said(tr, assessment), _facts(tr, assessment))
        self.reasons.setText("\n".join(_lines(tr, assessment)))


def _said(tr: Translator, assessment: Assessment) -> str:
    """What a pass covers, or why there is none. A specimen that waits for a decision has a banner of its own."""
    if assessment.verdict == Verdict.PASS:
        return "\n".join(map(tr, assessment.reservations[:2] or [assessment.headline]))
    checks = [check for check in assessment.checks if check.verdict == assessment.verdict]
    if assessment.verdict == Verdict.INCONCLUSIVE and checks[0].specimen:
        return tr(
            "Specimens that wait for a decision: {n}.", n=len({c.specimen for c in checks if c.specimen})
        )
    return tr(checks[0].reason)


def _facts(tr: Translator, assessment: Assessment) -> str:
    facts = [resistance_words(tr, assessment)]
    if assessment.static and (r := assessment.static.resistance):
        text = tr(
            "n = {n}, mean {mean:.0f} N, s = {s:.1f} N, k = {k:.2f}",
            n=r.count,
            mean=r.mean_n,
            s=r.std_n,
            k=r.k,
        )
        facts.append(text)
    if assessment.design_value_n and not assessment.departs_in(Part.STRENGTH):
        facts.append(tr("value for design {value:.0f} N", value=assessment.design_value_n))
    if not assessment.static:
        facts.append(tr("The static strength is not covered."))
    elif not assessment.spectra:
        facts.append(tr("The load spectrum is not covered."))
    return "  ·  ".join(filter(None, facts))


def _lines(tr: Translator, assessment: Assessment) -> list[str]:
    """A line for each requirement that was tested, then what stands against a pass, then the remarks."""
    lines = []
    for line in summary.rows(tr, assessment):
        if line.verdict:
            tone = (
                "warning"
                if assessment.departed and line.verdict == Verdict.PASS
                else verdict_words(tr, line.verdict)[0]
            )
            values = {"name": line.name, "result": line.result, "limit": line.limit}
            lines.append(f"{SIGNS[tone]}  " + tr("{name}: {result}, against {limit}", **values))
    for verdict in (Verdict.FAIL, Verdict.INCONCLUSIVE):
        sign = SIGNS[verdict_words(tr, verdict)[0]]
        lines += [f"{sign}  {tr(check.reason)}" for check in assessment.checks if check.verdict == verdict]
    reserved = assessment.reservations
    lines += [f"{SIGNS['warning']}  {tr(note)}" for note in reserved]
    return lines + [f"•  {tr(note)}" for note in assessment.deviations if note not in reserved]
