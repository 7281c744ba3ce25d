"""Editing a programme's steps in a table, beside their waveform."""

from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractItemView, QMenu, QTableWidgetItem

from app.config.programme import Programme
from app.errors import BadInput
from app.gui.context import Context
from app.gui.numbers import NumberField
from app.gui.setup.file_form import FileForm
from app.gui.setup.programme_view import FIRST_FIGURE, StepTable, summary
from app.gui.setup.steps import KEYS, UNITS, Row
from app.gui.setup.waveform import Waveform
from app.gui.widgets import button, form, label, row
from app.gui.wording import step_types
from app.typed_values import parse_number

_NEW_STEPS: dict[str, dict[str, Any]] = {
    "sine": {"level_1_N": 1000.0, "level_2_N": 1200.0, "frequency_Hz": 1.0, "count": 10},
    "half_sine": {"level_1_N": 100.0, "level_2_N": 1000.0, "frequency_Hz": 0.1},
    "ramp": {"force_N": 1000.0, "rate_N_per_s": 200.0},
    "hold": {"seconds": 10.0},
    "repeat": {"count": 2, "steps": [{"type": "hold", "seconds": 10.0}]},
    "preload": {"force_N": 100.0, "speed_mm_per_min": 30.0},
    "unloading": {"from_N": 2000.0, "to_N": 500.0, "speed_mm_per_min": 60.0},
    "pull": {"speed_mm_per_min": 60.0},
}
_FIRST_STEPS = [{"type": "zero"}, *({"type": kind, **_NEW_STEPS[kind]} for kind in ("preload", "pull"))]


class ProgrammeEditor(FileForm[Programme]):
    """What is typed stays in the table even while it makes no valid programme; the dialog says what is wrong."""

    def __init__(
        self, context: Context, start: Programme | None, correcting: bool, then: Callable[[str], object]
    ) -> None:
        tr = context.tr
        title = tr("Correct a programme") if correcting else tr("New programme")
        super().__init__(context, title, start, correcting, then, width=1280, height=2000)
        self._table: dict[str, Any] = (
            start.model_dump(mode="json", exclude_none=True) if start else {"steps": deepcopy(_FIRST_STEPS)}
        )
        self.steps, self.plot, self.facts = StepTable(tr), Waveform(context), label(role="heading")
        self.steps.setEditTriggers(
            QAbstractItemView.EditTrigger.DoubleClicked
            | QAbstractItemView.EditTrigger.AnyKeyPressed
            | QAbstractItemView.EditTrigger.EditKeyPressed
        )
        self.steps.itemChanged.connect(self._edited)
        self.base = NumberField(tr, start.base_force_n if start else None, least=1)
        self.base.setPlaceholderText(tr("for cycles"))
        self.base.setToolTip(tr("Cyclic slip is measured at this force"))
        self.base.setMaximumWidth(110)
        self.base.editingFinished.connect(self._refresh)
        add, menu = button(tr("Add a step") + "  "), QMenu(self)
        for kind in _NEW_STEPS:
            menu.addAction(step_types(tr)[kind], partial(self.add_step, kind))
        add.setMenu(menu)
        self.remove = button(tr("Remove"), self._remove)
        moves = button(tr("Move up"), lambda: self._move(-1)), button(tr("Move down"), lambda: self._move(1))
        hint = label(tr("Double-click a figure to change it, or just type."), "muted")
        middle = row(self.steps, self.plot, spacing=14)
        middle.setStretch(0, 3)
        middle.setStretch(1, 2)
        self.body.addLayout(row(add, self.remove, *moves, hint, None, self.facts))
        self.body.addLayout(middle, 1)
        fields = (
            (tr("Name"), self.name),
            (tr("Description"), self.description),
            (tr("Base force (N)"), self.base),
        )
        self.body.addLayout(row(*map(form, fields), spacing=20))
        self.save.setDefault(False)  # Enter ends the editing of a cell
        self._refresh()

    def file(self) -> Programme:
        tr = self._context.tr
        for number, each in enumerate(self.steps.rows):
            for index, key in enumerate(KEYS[each.step["type"]], FIRST_FIGURE):
                if key and isinstance(typed := each.step.get(key), str):
                    try:
                        parse_number(tr, typed, whole=key == "count")
                    except BadInput as error:
                        title = self.steps.model().headerData(index, Qt.Orientation.Horizontal)
                        raise BadInput(
                            tr("Row {n}, {title}: {error}", n=number + 1, title=title, error=error)
                        ) from None
        return self.checked(Programme, self._table | {"base_force_N": self.base.optional()})

    def _refresh(self, select: dict[str, Any] | None = None) -> None:
        current = self.steps.currentRow(), self.steps.currentColumn()
        self.steps.show_steps(self._table["steps"])
        number = next((n for n, each in enumerate(self.steps.rows) if each.step is select), current[0])
        self.steps.setCurrentCell(min(number, len(self.steps.rows) - 1), max(current[1], 0))
        try:
            programme = self.file()
        except BadInput as error:
            self.facts.clear()
            return self.complain(str(error))
        self.complain("")
        self.facts.setText(summary(self._context.tr, programme))
        return self.plot.show_programme(programme)

    def _edited(self, item: QTableWidgetItem) -> None:
        step, key = self.steps.rows[item.row()].step, self.steps.key_at(item.row(), item.column())
        if key is None:
            return
        step[key] = text = item.text().removesuffix(UNITS.get(key, "")).strip()
        if key == "name":
            step.pop("name_nl", None)
        elif key != "name_nl":
            with suppress(BadInput):  # it stays as typed, and `file` says why it will not do
                value = parse_number(self._context.tr, text, whole=key == "count")
                step[key] = int(value) if key == "count" else value
        self._refresh()

    def _chosen(self) -> Row | None:
        return self.steps.rows[self.steps.currentRow()] if self.steps.currentRow() >= 0 else None

    def add_step(self, kind: str) -> None:
        step = {"type": kind, **deepcopy(_NEW_STEPS[kind])}
        chosen = self._chosen() or (self.steps.rows[-1] if self.steps.rows else None)
        if chosen is None:
            self._table["steps"].append(step)
        elif "steps" in chosen.step:
            chosen.step["steps"].insert(0, step)
        else:
            chosen.siblings.insert(chosen.position + (chosen.step["type"] != "pull"), step)
        self._refresh(step)

    def _remove(self) -> None:
        if chosen := self._chosen():
            del chosen.siblings[chosen.position]
            self._refresh()

    def _move(self, by: int) -> None:
        if (chosen := self._chosen()) and 0 <= (target := chosen.position + by) < len(chosen.siblings):
            chosen.siblings.insert(target, chosen.siblings.pop(chosen.position))
            self._refresh(chosen.step)
