"""Everything that is settled before a test: the rig, the series and the programme."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QSizePolicy, QWidget

from app.acquisition.suitability import misfits
from app.config.laboratory import Laboratory
from app.errors import BadInput
from app.gui.context import Context
from app.gui.last_test import LastTest
from app.gui.messages import in_words
from app.gui.numbers import NOTHING
from app.gui.setup.forms import edit_laboratory, edit_series, open_folder
from app.gui.setup.programme_view import StepTable, summary
from app.gui.setup.rig_card import RigCard
from app.gui.splitter import splitter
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
    order_tabs,
    replace_widget,
    restyle,
    row,
    scrolling,
)
from app.gui.wording import description, programme_title, wire_words
from app.gui.workspace import Workspace, holds_series

if TYPE_CHECKING:
    from app.gui.setup.waveform import Waveform


class ProgrammeChoice(Choice):
    def __init__(self, context: Context, workspace: Workspace) -> None:
        super().__init__()
        self._context, self._workspace = context, workspace
        self.setAccessibleName(context.tr("Programme"))
        self.currentIndexChanged.connect(lambda _: workspace.choices.choose("programme", self.value()))
        workspace.choices.changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        usual = [name for name in ("static", "spectrum") if name in self._workspace.choices.programmes]
        names = dict.fromkeys([*usual, *self._workspace.choices.programmes])
        self.fill(
            [(programme_title(self._context.tr, name), name) for name in names],
            self._workspace.choices.programme_name,
        )


class SetupScreen(QWidget):
    def __init__(self, context: Context, workspace: Workspace, last_test: LastTest) -> None:
        super().__init__()
        self._context, self._workspace = context, workspace
        tr = context.tr
        self.rig = RigCard(context, workspace.choices, last_test)
        left = column(self.rig, self._series_card(), self._laboratory_card())
        left.setStretch(1, 1)

        self.programme = ProgrammeChoice(context, workspace)
        self.edit = button(tr("Edit a copy…"), self._edit)
        self.about, self.facts = label(role="muted", wrap=True), label(role="heading")
        self.steps, self.misfit = StepTable(tr), Banner()
        self.waveform: Waveform | None = None
        self._waveform_place = Card()
        top = row(self.programme, self.edit)
        top.setStretch(0, 1)
        card = Card(tr("Programme"), top, self.about, self.steps, self.misfit)
        self.onward = button(tr("On to the test  →"), lambda: context.requests.screen.emit("test"), "primary")
        self.steps.hug_rows()
        self._waveform_place.setMinimumHeight(205)
        self._right = right = column(card, self._waveform_place, row(self.facts, None, self.onward))
        right.setStretch(1, 1)

        self.complaints = Banner()
        layout = column(
            self.complaints, splitter(context, "setup", scrolling(holder(left)), holder(right), first=45)
        )
        layout.setStretch(1, 1)
        self.setLayout(layout)
        workspace.choices.changed.connect(self._show_choices)
        workspace.series_changed.connect(self._show_series)
        self._show_choices()
        self._show_series()

    def paintEvent(self, _: object) -> None:
        """Loading the plotting library takes a quarter of the start, so the waveform follows the first paint."""
        if self.waveform is None:
            QTimer.singleShot(0, self, self._add_waveform)

    def _add_waveform(self) -> None:
        from app.gui.setup.waveform import Waveform

        if self.waveform is None:
            self.waveform = Waveform(self._context)
            self.waveform.setMinimumHeight(self._waveform_place.minimumHeight())
            replace_widget(self._right, self._waveform_place, self.waveform)
            order_tabs(self)
            if self._workspace.choices.programme:
                self.waveform.show_programme(self._workspace.choices.programme)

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
        self.details = button(tr("Details…"), lambda: edit_series(context, workspace, workspace.series))
        titles = (tr("Name"), tr("Client"), tr("Product"), tr("Wire"), tr("Specimens"))
        self._lines = [Line() for _ in titles]
        self.next_step = label(wrap=True)
        self._facts = holder(form(*zip(titles, self._lines, strict=True), (tr("Next step"), self.next_step)))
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
        from app.gui.setup.programme_editor import ProgrammeEditor

        context, choose = self._context, partial(self._context.memory.set, "programme")
        if programme := self._workspace.choices.programme:
            context.as_manager(lambda: context.show(ProgrammeEditor(context, programme, False, choose)))

    def _show_choices(self) -> None:
        tr, workspace = self._context.tr, self._workspace
        complaints = list(workspace.choices.complaints)
        try:
            self._laboratory.setText(Laboratory.load().name or tr("not filled in yet"))
        except BadInput as error:
            complaints.append(str(error))
        self.complaints.hide()
        if complaints:
            self.complaints.tell(
                "warning",
                tr("A settings file cannot be read"),
                in_words(tr, "\n".join(list(dict.fromkeys(complaints))[:3])),
            )
        if programme := workspace.choices.programme:
            self.about.setText(description(tr, programme))
            self.facts.setText(summary(tr, programme))
            self.steps.show_steps(programme.model_dump(mode="json")["steps"])
            if self.waveform:
                self.waveform.show_programme(programme)
        self._misfits = (
            misfits(programme, workspace.choices.rig) if programme and workspace.choices.rig else []
        )
        self._show_misfit()

    def _show_misfit(self) -> None:
        tr, workspace = self._context.tr, self._workspace
        if problems := self._misfits:
            self.misfit.tell(
                "warning", tr("This rig cannot run this programme"), detail=in_words(tr, problems[0])
            )
        elif departures := workspace.departures:
            self.misfit.tell(
                "warning", tr("This test departs from the method"), detail="\n".join(departures[:3])
            )
        else:
            self.misfit.hide()

    def _show_series(self) -> None:
        tr, series = self._context.tr, self._workspace.series
        self._show_misfit()
        self._facts.setVisible(series is not None)
        self.next_step.setText(self._workspace.next_step)
        self.details.setVisible(series is not None)
        self._none.setVisible(series is None)
        restyle(self.new_series, "role", "" if series else "primary")
        restyle(self.onward, "role", "primary" if series else "")
        others = [
            path for path in self._workspace.recent if holds_series(path) and path != self._context.series
        ]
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
