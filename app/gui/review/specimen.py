"""The forms for one specimen: its details, and the decisions that a verdict can wait for."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QPlainTextEdit, QWidget

from app.config.kinds import CROP_WIRE, method_of
from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.numbers import NumberField
from app.gui.setup.forms import Reason
from app.gui.widgets import Choice, Line, button, form, label, row
from app.gui.workspace import Workspace
from app.language import Translator
from app.records.series import Series
from app.records.series_details import Member, failure_modes
from evaluation.crop_wire.requirements import Requirement
from evaluation.crop_wire.results import Specimen
from evaluation.findings import Check, Verdict

Form = Callable[[Context, Series, Member], Dialog]


def mode_choice(tr: Translator, present: str, prompt: str) -> Choice:
    modes = {"": prompt, **failure_modes(tr)}
    modes.setdefault(present, present)
    choice = Choice([(text, key) for key, text in modes.items()], present)
    choice.setAccessibleName(tr("Failure mode"))
    return choice


class SpecimenForm(Dialog):
    def __init__(self, context: Context, series: Series, member: Member) -> None:
        tr, details = context.tr, member.details
        super().__init__(tr, tr("Specimen {name}", name=member.name), width=620)
        self._context, self._series, self._member = context, series, member
        self._pictures: list[Path] = []
        self.mode = mode_choice(tr, details.failure_mode, tr("not recorded"))
        self.notes = QPlainTextEdit(details.notes, tabChangesFocus=True)
        self.notes.setFixedHeight(70)
        self.angle = NumberField(tr, details.angle_deg, least=0, most=89)
        self.length = NumberField(tr, details.free_length_mm, least=1)
        for field in (self.angle, self.length):
            field.setPlaceholderText(tr("as the series"))
        self._photos = Line(", ".join(Path(photo.file).name for photo in member.photos))
        kinds = tr("Pictures") + " (*.png *.jpg *.jpeg)"
        add = button(tr("Add…"), lambda: context.choose_file(tr("Photos"), kinds, self._add_photo))
        remove = button(tr("Remove the last…"), self._remove_photo)
        self.body.addLayout(
            fields := form(
                (tr("Failure mode"), self.mode),
                (tr("Notes"), self.notes),
                (tr("Angle to the bow (°)"), self.angle),
                (tr("Free length (mm)"), self.length),
                (tr("Photos"), row(self._photos, None, *[remove] * bool(member.photos), add)),
            )
        )
        for of_wires in (self.mode, self.angle, self.length):
            fields.setRowVisible(of_wires, method_of(member.kind) == CROP_WIRE)
        self.reason = Reason(tr, self)
        self.save = self.add_button(tr("Save"), self._save, primary=True, closes=False)

    def _add_photo(self, picture: Path) -> None:
        self._pictures.append(picture)
        self._photos.setText(", ".join(filter(None, (self._photos.text(), picture.name))))

    def _remove_photo(self) -> None:
        self.reject()
        self._context.show(photo_removal_form(self._context, self._series, self._member))

    def _save(self) -> None:
        context, name, pictures = self._context, self._member.name, self._pictures
        changes = {
            "failure_mode": self.mode.value(),
            "notes": self.notes.toPlainText(),
            "angle_deg": self.angle.optional(),
            "free_length_mm": self.length.optional(),
        }
        reason = self.reason.given(bool(self._series.corrections(changes, name)))
        series, by = Series(self._series.folder), self._series.details.operator or None

        def work() -> None:
            series.update(changes, specimen=name, reason=reason, by=by)
            while pictures:
                series.add_photo(name, pictures.pop(0), by=by)

        context.finish(self, work, lambda _: context.series_changed())


class DecisionForm(Dialog):
    """A decision about a specimen that needs a reason and a name.

    `change` gets the series, the reason and the name, away from the window. `read` first takes in the `more` fields.
    """

    def __init__(
        self,
        context: Context,
        series: Series,
        words: tuple[str, str, str],
        change: Callable[[Series, str, str | None], object],
        *more: tuple[str, QWidget],
        read: Callable[[], None] = lambda: None,
    ) -> None:
        tr, (title, text, action) = context.tr, words
        self.reason, self.by = QLineEdit(), QLineEdit(series.details.operator)
        fields = form(*more, (tr("Reason"), self.reason), (tr("Your name"), self.by))
        super().__init__(tr, title, label(text, "muted", wrap=True), fields)

        def save() -> None:
            reason, by, fresh = self.reason.text(), self.by.text() or None, Series(series.folder)
            if not reason.strip():
                raise BadInput(tr("Give a reason."))
            read()
            context.finish(self, lambda: change(fresh, reason, by), lambda _: context.series_changed())

        self.save = self.add_button(action, save, primary=True, closes=False)


def exclusion_form(context: Context, series: Series, member: Member) -> Dialog:
    """Excludes a specimen, or takes that back."""
    tr, name = context.tr, member.name
    text = tr("The specimen stays in the series and on the certificate. Your name and reason are recorded.")
    if member.excluded_because is None:
        words, change = (tr("Exclude specimen {name}?", name=name), text, tr("Exclude")), Series.exclude
    else:
        words, change = (
            (tr("Count specimen {name} again?", name=name), text, tr("Count again")),
            Series.include,
        )
    return DecisionForm(context, series, words, lambda fresh, reason, by: change(fresh, name, reason, by=by))


def break_form(context: Context, series: Series, member: Member) -> Dialog:
    """Vouches for a break that the curve does not show, or takes that back."""
    tr, name, confirming = context.tr, member.name, not member.details.break_confirmed
    if confirming:
        title, action = tr("Did specimen {name} break?", name=name), tr("It broke")
        text = tr(
            "Its curve does not show a break. If you saw one, its highest force counts as its failure load."
        )
    else:
        title, action = tr("Withdraw the break of specimen {name}?", name=name), tr("Withdraw")
        text = tr("Its highest force no longer counts as a failure load.")
    changes = {"break_confirmed": confirming or None}
    return DecisionForm(
        context,
        series,
        (title, text, action),
        lambda fresh, reason, by: fresh.update(changes, specimen=name, reason=reason, by=by),
    )


def geometry_form(context: Context, series: Series, _: Member) -> Dialog:
    """States the series' free length and frame compliance, which narrow the bounds of slip."""
    tr, details = context.tr, series.details
    length = NumberField(tr, details.free_length_mm, least=1)
    frame = NumberField(tr, details.frame_compliance_mm_per_n, least=0, most=0.01)
    for field in (length, frame):
        field.setPlaceholderText(tr("as each run states"))
    words = (
        tr("State the free length and the frame's compliance"),
        tr(
            "What the wire and the frame stretch is no slip. Give 0 for the frame if the transducer is on the wire."
        ),
        tr("Save"),
    )
    changes: dict[str, float | None] = {}
    return DecisionForm(
        context,
        series,
        words,
        lambda fresh, reason, by: fresh.update(changes, reason=reason, by=by),
        (tr("Free length (mm)"), length),
        (tr("Frame compliance (mm/N)"), frame),
        read=lambda: changes.update(
            free_length_mm=length.optional(), frame_compliance_mm_per_n=frame.optional()
        ),
    )


def open_checks(workspace: Workspace, member: Member) -> list[Check]:
    """The checks on this specimen that keep its series from a verdict."""
    checks = workspace.evaluation.assessment.checks if workspace.evaluation else ()
    return [
        check for check in checks if check.specimen == member.name and check.verdict == Verdict.INCONCLUSIVE
    ]


def can_confirm(workspace: Workspace, member: Member) -> bool:
    """Whether it is a pull with a highest force, but no failure on record."""
    result = workspace.result_of(member.name)
    undecided = (
        isinstance(result, Specimen) and result.failure_load_n is None and result.highest_n is not None
    )
    return undecided and member.excluded_because is None


def decisions(context: Context, workspace: Workspace, member: Member) -> list[tuple[str, Form]]:
    """What can be settled on the spot about a specimen: the text of each button, and its form."""
    tr, checks, result = context.tr, open_checks(workspace, member), workspace.result_of(member.name)
    offered: list[tuple[str, Form]] = []
    if can_confirm(workspace, member):
        offered.append((tr("Confirm the break…"), break_form))
    slip = (
        result.pull.slip
        if isinstance(result, Specimen) and result.pull and len(result.pull.slips) == 1
        else None
    )
    if slip and slip.bounded and any(check.requirement == Requirement.STATIC_SLIP for check in checks):
        offered.append((tr("Length and frame…"), geometry_form))
    return [*offered, (tr("Exclude…"), exclusion_form)] if checks or offered else []


def photo_removal_form(context: Context, series: Series, member: Member) -> Dialog:
    tr, file = context.tr, member.photos[-1].file
    title = tr("Remove {name}?", name=Path(file).name)
    words = (
        title,
        tr("The photo is left off the certificate. Its file stays in the series' folder."),
        tr("Remove"),
    )
    return DecisionForm(
        context, series, words, lambda fresh, reason, by: fresh.remove_photo(member.name, file, reason, by=by)
    )
