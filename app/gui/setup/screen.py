"""Everything that is settled before a test: the rig, the series and the programme."""

from functools import partial

from PySide6.QtWidgets import QSizePolicy, QWidget

from app.acquisition.suitability import misfits
from app.config.laboratory import Laboratory
from app.errors import BadInput
from app.gui.context import Context
from app.gui.numbers import NOTHING
from app.gui.run_plots import splitter
from app.gui.setup.forms import SeriesForm, edit_laboratory, open_folder
from app.gui.setup.programme_view import ProgrammeEditor, StepTable, Waveform, summary
from app.gui.setup.rig_card import RigCard
from app.gui.widgets import (
    Banner,
    Card,
    Choice,
    Line,
    PathList,
    button,
    column,
    form,
    holder,
    label,
    restyle,
    row,
    scrolling,
)
from app.gui.wording import description, programme_title, wire_words
from app.gui.workspace import Workspace
from app.records.series import is_series


class ProgrammeChoice(Choice):
    def __init__(self, context: Context, workspace: Workspace) -> None:
        super().__init__()
        self._context, self._workspace = context, workspace
        self.setAccessibleName(context.tr("Programme"))
        self.currentIndexChanged.connect(lambda _: workspace.choose("programme", self.value()))
        workspace.choices_changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        usual = [name for name in ("static", "spectrum") if name in self._workspace.programmes]
        names = dict.fromkeys([*usual, *self._workspace.programmes])
        self.fill(
            [(programme_title(self._context.tr, name), name) for name in names],
            self._workspace.programme_name,
        )


class SetupScreen(QWidget):
    def __init__(self, context: Context, workspace: Workspace) -> None:
        super().__init__()
        self._context, self._workspace = context, workspace
        tr = context.tr
        self.rig = RigCard(context, workspace)
        left = column(self.rig, self._series_card(), self._laboratory_card())
        left.setStretch(1, 1)

        self.programme = ProgrammeChoice(context, workspace)
        self.edit = button(tr("Edit a copy…"), self._edit)
        self.about, self.facts = label(role="muted", wrap=True), label(role="heading")
        self.steps, self.waveform, self.misfit = StepTable(tr), Waveform(context), Banner()
        top = row(self.programme, self.edit)
        top.setStretch(0, 1)
        card = Card(tr("Programme"), top, self.about, self.steps, self.misfit)
        self.onward = button(tr("On to the test  →"), lambda: context.requests.screen.emit("test"), "primary")
        self.steps.hug_rows()
        self.waveform.setMinimumHeight(205)
        right = column(card, self.waveform, row(self.facts, None, self.onward))
        right.setStretch(1, 1)

        self.complaints = Banner()
        layout = column(
            self.complaints, splitter(context, "setup", scrolling(holder(left)), holder(right), first=45)
        )
        layout.setStretch(1, 1)
        self.setLayout(layout)
        workspace.choices_changed.connect(self._show_choices)
        workspace.series_changed.connect(self._show_series)
        self._show_choices()
        self._show_series()

    def _series_card(self) -> Card:
        context, workspace, tr = self._context, self._workspace, self._context.tr
        self.new_series = button(tr("New series…"), context.new_series)
        reopen = partial(open_folder, context, workspace)
        self.open_series = button(tr("Open…"), lambda: context.choose_folder(tr("Open a series"), reopen))
        self.earlier = PathList(reopen)
        self.earlier.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self._earlier = holder(
            column(label(tr("Or go on with an earlier series"), "muted"), self.earlier, spacing=2)
        )
        self.details = button(
            tr("Details…"), lambda: context.show(SeriesForm(context, workspace, workspace.series))
        )
        titles = (tr("Name"), tr("Client"), tr("Product"), tr("Wire"), tr("Specimens"))
        self._lines = [Line() for _ in titles]
        self._facts = holder(form(*zip(titles, self._lines, strict=True)))
        self._none = label(
            tr("A series holds the specimens of one wire, and leads to one verdict. Start by making one."),
            "muted",
            wrap=True,
        )
        head = row(label(tr("Series"), "heading"), None, self.details, self.open_series, self.new_series)
        card = Card("", head, self._facts, self._none, self._earlier, None)
        card.body.setStretch(3, 100)
        return card

    def _laboratory_card(self) -> Card:
        tr = self._context.tr
        self._laboratory = Line(role="muted")
        self.laboratory = button(tr("Details…"), lambda: edit_laboratory(self._context))
        line = row(label(tr("Laboratory"), "heading"), self._laboratory, self.laboratory, spacing=14)
        line.setStretch(1, 1)
        return Card("", line)

    def _edit(self) -> None:
        if programme := self._workspace.programme:
            self._context.show(ProgrammeEditor(self._context, programme))

    def _show_choices(self) -> None:
        tr, workspace = self._context.tr, self._workspace
        complaints = list(workspace.complaints)
        try:
            self._laboratory.setText(Laboratory.load().name or tr("not filled in yet"))
        except BadInput as error:
            complaints.append(str(error))
        self.complaints.hide()
        if complaints:
            self.complaints.tell("warning", tr("A settings file cannot be read"), "\n".join(complaints[:3]))
        if programme := workspace.programme:
            self.about.setText(description(tr, programme))
            self.facts.setText(summary(tr, programme))
            self.steps.show_steps(programme.model_dump(mode="json")["steps"])
            self.waveform.show_programme(programme)
            self.misfit.hide()
            if workspace.rig and (problems := misfits(programme, workspace.rig)):
                self.misfit.tell("warning", tr("This rig cannot run this programme"), detail=problems[0])

    def _show_series(self) -> None:
        tr, series = self._context.tr, self._workspace.series
        self._facts.setVisible(series is not None)
        self.details.setVisible(series is not None)
        self._none.setVisible(series is None)
        restyle(self.new_series, "role", "" if series else "primary")
        restyle(self.onward, "role", "primary" if series else "")
        others = [path for path in self._workspace.recent if is_series(path) and path != self._context.series]
        self.earlier.fill([(path.name, path) for path in others])
        self.earlier.setMinimumHeight(min(len(others), 3) * max(self.earlier.sizeHintForRow(0), 0) + 4)
        self._earlier.setVisible(bool(others))
        if series:
            details, wire = series.details, series.details.wire
            product = ", ".join(filter(None, (details.product, details.batch)))
            wire_text = wire_words(tr, wire) if wire else ""
            texts = (series.folder.name, details.client, product, wire_text, str(len(series.members)))
            for line, text in zip(self._lines, texts, strict=True):
                line.setText(text or NOTHING)
