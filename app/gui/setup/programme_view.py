"""A programme as a table and a waveform, to look at and to edit."""

from contextlib import suppress
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QLineEdit, QMenu, QTableWidgetItem

from app.config.programme import Programme
from app.config.toml_file import explained
from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.numbers import as_typed, duration
from app.gui.plot import Plot
from app.gui.setup.steps import KEYS, UNITS, Row, rows_of, waveform
from app.gui.widgets import Table, button, form, label, row
from app.gui.wording import step_types
from app.language import Translator
from app.typed_values import parse_number

_FIGURES = 2  # the first column of figures
_NEW_STEPS: dict[str, dict[str, Any]] = {
    "sine": {"level_1_N": 1000.0, "level_2_N": 1200.0, "frequency_Hz": 1.0, "count": 10},
    "half_sine": {"level_1_N": 100.0, "level_2_N": 1000.0, "frequency_Hz": 0.1},
    "ramp": {"force_N": 1000.0, "rate_N_per_s": 200.0},
    "hold": {"seconds": 10.0},
}


def summary(tr: Translator, programme: Programme) -> str:
    time = duration(tr, programme.duration_s())
    if not (cycles := programme.cycle_count()):
        return tr("Takes about {time}", time=time)
    return tr(
        "{cycles:,} cycles  ·  years: {years}  ·  about {time}",
        cycles=cycles,
        years=programme.years,
        time=time,
    )


class Waveform(Plot):
    def __init__(self, context: Context) -> None:
        super().__init__(context, context.tr("Waveform"), context.tr("Time"), "", time=True)

    def show_programme(self, programme: Programme, limit_n: float | None = None) -> None:
        tr = self._context.tr
        times, values, pulls = waveform(programme)
        self.clear()
        self.curve(times, values)
        self.y_axis.set_title(tr("Travel (mm)") if pulls else tr("Force (N)"))
        yearly = tr("Waveform of one year") if programme.years > 1 else tr("Waveform")
        self.title.setText(tr("Constant speed until the specimen breaks") if pulls else yearly)
        if limit_n and not pulls:
            self.limit(limit_n, tr("Limit {limit:g} N", limit=limit_n))
        self.fit()


class StepTable(Table):
    def __init__(self, tr: Translator) -> None:
        headers = [
            tr("Step"),
            tr("Name"),
            tr("Level 1 (N)"),
            tr("Level 2 (N)"),
            "Hz",
            tr("Count"),
            tr("Speed"),
            tr("Time (s)"),
        ]
        super().__init__(headers, range(_FIGURES, len(headers)), wide=1)
        self._translator = tr
        self.rows: list[Row] = []

    def key_at(self, number: int, index: int) -> str | None:
        step = self.rows[number].step
        if index == 1 and "sine" in step["type"]:
            return "name_nl" if self._translator.language == "nl" and step.get("name_nl") else "name"
        return KEYS[step["type"]][index - _FIGURES] if index >= _FIGURES else None

    def show_steps(self, steps: list[dict[str, Any]]) -> None:
        tr, self.rows = self._translator, rows_of(steps)
        blocked = self.blockSignals(True)
        self.setRowCount(len(self.rows))
        for number, each in enumerate(self.rows):
            for index in range(self.columnCount()):
                key = self.key_at(number, index)
                value = each.step.get(key, "") if key else ""
                text = (
                    value if isinstance(value, str) else f"{as_typed(tr, value)} {UNITS.get(key or '', '')}"
                )
                if index == 0:
                    text = "     " * each.depth + step_types(tr)[each.step["type"]]
                item = self.cell(index, text.rstrip())
                item.setFlags(item.flags() if key else item.flags() & ~Qt.ItemFlag.ItemIsEditable)
                self.setItem(number, index, item)
        for index in range(1, self.columnCount()):
            used = any(self.key_at(number, index) for number in range(len(self.rows)))
            self.setColumnHidden(index, not used)
        wide, modes = int(not self.isColumnHidden(1)), QHeaderView.ResizeMode
        self.horizontalHeader().setSectionResizeMode(wide, modes.Stretch)
        self.horizontalHeader().setSectionResizeMode(1 - wide, modes.ResizeToContents)
        self.updateGeometry()
        self.blockSignals(blocked)


class ProgrammeEditor(Dialog):
    """What is typed stays in the table even while it makes no valid programme; the dialog says what is wrong."""

    def __init__(self, context: Context, programme: Programme) -> None:
        tr = context.tr
        super().__init__(tr, tr("Edit the programme"), width=1280, height=2000)
        self._context = context
        self._table = programme.model_dump(mode="json", exclude_none=True)
        self.steps, self.plot, self.facts = StepTable(tr), Waveform(context), label(role="heading")
        self.steps.setEditTriggers(
            QAbstractItemView.EditTrigger.DoubleClicked
            | QAbstractItemView.EditTrigger.AnyKeyPressed
            | QAbstractItemView.EditTrigger.EditKeyPressed
        )
        self.steps.itemChanged.connect(self._edited)
        self.name = QLineEdit(tr("{name} copy", name=programme.name))
        self.description = QLineEdit()
        self.description.setPlaceholderText(tr("optional"))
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
        self.body.addLayout(
            row(form((tr("New name"), self.name)), form((tr("Description"), self.description)), spacing=20)
        )
        self.save = self.add_button(tr("Save"), self._save, primary=True)
        self.save.setDefault(False)  # Enter ends the editing of a cell
        self._refresh()

    def programme(self) -> Programme:
        tr = self._context.tr
        table = {key: value for key, value in self._table.items() if not key.startswith("description")}
        table |= {"name": self.name.text().strip(), "description": self.description.text().strip()}
        for number, each in enumerate(self.steps.rows):
            for index, key in enumerate(KEYS[each.step["type"]], _FIGURES):
                if key and isinstance(typed := each.step.get(key), str):
                    try:
                        parse_number(tr, typed, whole=key == "count")
                    except BadInput as error:
                        title = self.steps.model().headerData(index, Qt.Orientation.Horizontal)
                        raise BadInput(
                            tr("Row {n}, {title}: {error}", n=number + 1, title=title, error=error)
                        ) from None
        with explained(""):
            return Programme.model_validate(table)

    def _refresh(self, select: dict[str, Any] | None = None) -> None:
        current = self.steps.currentRow(), self.steps.currentColumn()
        self.steps.show_steps(self._table["steps"])
        number = next((n for n, each in enumerate(self.steps.rows) if each.step is select), current[0])
        self.steps.setCurrentCell(min(number, len(self.steps.rows) - 1), max(current[1], 0))
        try:
            programme = self.programme()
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
            with suppress(BadInput):  # it stays as typed, and `programme` says why it will not do
                value = parse_number(self._context.tr, text, whole=key == "count")
                step[key] = int(value) if key == "count" else value
        self._refresh()

    def _chosen(self) -> Row | None:
        return self.steps.rows[self.steps.currentRow()] if self.steps.currentRow() >= 0 else None

    def add_step(self, kind: str) -> None:
        step = {"type": kind, **_NEW_STEPS[kind]}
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

    def _save(self) -> None:
        programme = self.programme()
        programme.save()
        self._context.memory.set("programme", programme.name)
        self._context.requests.reload_config.emit()
