"""A programme as a table, and in one line."""

from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView

from app.config.programme import Programme
from app.gui.numbers import as_typed, duration
from app.gui.setup.steps import KEYS, UNITS, Row, rows_of
from app.gui.widgets import Table
from app.gui.wording import step_types
from app.language import Translator

FIRST_FIGURE = 2  # the first column of figures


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
        super().__init__(headers, range(FIRST_FIGURE, len(headers)), wide=1)
        self._translator = tr
        self.rows: list[Row] = []

    def key_at(self, number: int, index: int) -> str | None:
        step = self.rows[number].step
        if index == 1 and "sine" in step["type"]:
            return "name_nl" if self._translator.language == "nl" and step.get("name_nl") else "name"
        return KEYS[step["type"]][index - FIRST_FIGURE] if index >= FIRST_FIGURE else None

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
