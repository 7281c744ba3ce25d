"""Entering a nail-plate joint in tables, which can be typed or pasted from a spreadsheet."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QHeaderView, QLineEdit, QTabWidget

from app.config.toml_file import explained, write_toml
from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.numbers import NumberField, as_typed
from app.gui.widgets import Table, column, form, holder, label, row
from app.language import Translator
from app.typed_values import parse_number

if TYPE_CHECKING:
    from app.methods.nail_plate.joint_file import Joint

Cell = str | float | None


class EntryTable(Table):
    """The first `names` columns hold text and the others numbers. An empty row always waits at the end."""

    def __init__(
        self, tr: Translator, title: str, headers: Sequence[str], names: int, optional: int = 0
    ) -> None:
        super().__init__(headers, range(names, len(headers)))
        self._translator, self.title, self._headers = tr, title, headers
        self._names, self._needed = names, len(headers) - optional
        self.setAccessibleName(title)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.setShowGrid(True)
        self.setTabKeyNavigation(True)
        self.setEditTriggers(
            Table.EditTrigger.DoubleClicked
            | Table.EditTrigger.AnyKeyPressed
            | Table.EditTrigger.EditKeyPressed
        )
        self.setSelectionBehavior(Table.SelectionBehavior.SelectItems)
        self.setSelectionMode(Table.SelectionMode.ContiguousSelection)
        self.itemChanged.connect(self._keep_an_empty_row)
        self._keep_an_empty_row()

    def _keep_an_empty_row(self) -> None:
        last = self.rowCount() - 1
        if last < 0 or any(self.text(last, index) for index in range(self.columnCount())):
            self.setRowCount(last + 2)
            for index in range(self.columnCount()):
                self.setItem(last + 1, index, self.cell(index, ""))

    def put(self, rows: Sequence[Sequence[Cell]], first_row: int = 0, first_column: int = 0) -> None:
        for number, cells in enumerate(rows, first_row):
            self.setRowCount(max(self.rowCount(), number + 1))
            for index, value in zip(range(first_column, self.columnCount()), cells, strict=False):
                text = value.strip() if isinstance(value, str) else as_typed(self._translator, value)
                self.setItem(number, index, self.cell(index, text))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Paste):
            lines = QGuiApplication.clipboard().text().splitlines()
            self.put(
                [line.split("\t") for line in lines], max(self.currentRow(), 0), max(self.currentColumn(), 0)
            )
        elif event.key() == Qt.Key.Key_Delete:
            for item in self.selectedItems():
                item.setText("")
        else:
            super().keyPressEvent(event)

    def entries(self) -> Iterator[tuple[str, list[Any]]]:
        """Each row that is not empty: where it is, and its values. An optional number may be None."""
        tr = self._translator
        for number in range(self.rowCount()):
            texts = [self.text(number, index).strip() for index in range(self.columnCount())]
            if any(texts):
                place = tr("{table}, row {n}", table=self.title, n=number + 1)
                yield place, [self._value(place, index, text) for index, text in enumerate(texts)]

    def _value(self, place: str, index: int, text: str) -> Cell:
        tr = self._translator
        try:
            if not text and index < self._needed:
                raise BadInput(tr("It must be filled in."))
            return text if index < self._names else parse_number(tr, text) if text else None
        except BadInput as error:
            raise BadInput(f"{place}, {self._headers[index]}: {error}") from None


class JointForm(Dialog):
    """It saves the joint as a file, which a report names and `verify` reads again. `then` gets that file."""

    def __init__(self, context: Context, joint: "Joint | None", then: Callable[[Path], object]) -> None:
        tr = context.tr
        super().__init__(tr, tr("Nail-plate joint"), width=1000, height=640)
        self._context, self._then, self._description = context, then, joint.description if joint else ""
        self.name = QLineEdit(joint.name if joint else "", maxLength=200)
        self.angle = NumberField(tr, joint.plate_angle_deg if joint else 0)
        area, capacity = tr("Area"), tr("Capacity (N/mm)")
        ends = [tr("From x (mm)"), tr("From y (mm)"), tr("To x (mm)"), tr("To y (mm)")]
        self.areas = EntryTable(
            tr, tr("Nailed areas"), [area, tr("Centroid x (mm)"), tr("Centroid y (mm)")], 1
        )
        self.edges = EntryTable(tr, tr("Edges"), [area, *ends, capacity], 1, optional=1)
        loads = [area, tr("Combination"), "Fx (kN)", "Fy (kN)", "M (kNm)"]
        self.loads = EntryTable(tr, tr("Loads"), loads, 2, optional=3)
        self.capacities = EntryTable(tr, tr("Capacities"), [tr("Angle (°)"), capacity], 0)
        self.pairs = EntryTable(tr, tr("Pairs"), [area, area], 2)
        hints = {
            self.areas: tr("One row for each timber member under the plate."),
            self.edges: tr(
                "Only edges where timber meets timber. Without a capacity, an edge takes that of its angle."
            ),
            self.loads: tr(
                "Design values at the centroid, with a moment positive anticlockwise. Every area needs each combination."
            ),
            self.capacities: tr("By an edge's angle to the plate's main axis, from 0 to 90."),
            self.pairs: tr("More pairs to check together. Areas whose edges touch are paired anyway."),
        }
        self.tabs = QTabWidget()
        for table, hint in hints.items():
            self.tabs.addTab(holder(column(label(hint, "muted", wrap=True), table)), table.title)
        heading = row(
            form((tr("Name"), self.name)), form((tr("Angle of the plate (°)"), self.angle)), spacing=24
        )
        self.body.addLayout(heading)
        self.body.addWidget(self.tabs, 1)
        self.body.addWidget(
            label(tr("Type in a cell, or paste rows from a spreadsheet. Delete empties cells."), "muted")
        )
        self.save = self.add_button(tr("Save and calculate…"), self._save, primary=True, closes=False)
        self.save.setDefault(False)  # Enter ends the editing of a cell
        if joint:
            self._show(joint)

    def _show(self, joint: "Joint") -> None:
        self.areas.put([(area.name, *area.centroid_mm) for area in joint.areas])
        self.edges.put(
            [(a.name, *e.from_mm, *e.to_mm, e.capacity_n_per_mm) for a in joint.areas for e in a.edges]
        )
        self.loads.put(
            [
                (a.name, e.combination, e.force_x_kn, e.force_y_kn, e.moment_knm)
                for a in joint.areas
                for e in a.loads
            ]
        )
        self.capacities.put([(each.angle_deg, each.capacity_n_per_mm) for each in joint.capacities])
        self.pairs.put(joint.pairs)

    def joint(self) -> "Joint":
        from app.methods.nail_plate.joint_file import Joint

        tr = self._context.tr
        areas = [
            {"name": name, "centroid_mm": at, "edges": [], "loads": []}
            for _, (name, *at) in self.areas.entries()
        ]

        def area(place: str, name: str) -> dict[str, Any]:
            if found := next((each for each in areas if each["name"] == name), None):
                return found
            raise BadInput(tr("{place}: there is no nailed area {name}.", place=place, name=name))

        for place, (name, *ends, capacity) in self.edges.entries():
            area(place, name)["edges"].append(
                {"from_mm": ends[:2], "to_mm": ends[2:], "capacity_N_per_mm": capacity}
            )
        for place, (name, combination, *figures) in self.loads.entries():
            given = zip(("force_x_kN", "force_y_kN", "moment_kNm"), figures, strict=True)
            area(place, name)["loads"].append({"combination": combination} | {k: v for k, v in given if v})
        capacities = [{"angle_deg": a, "capacity_N_per_mm": c} for _, (a, c) in self.capacities.entries()]
        table = {
            "name": self.name.text(),
            "description": self._description,
            "plate_angle_deg": self.angle.value(),
        }
        pairs = [pair for _, pair in self.pairs.entries()]
        with explained(""):
            return Joint.model_validate(table | {"capacities": capacities, "pairs": pairs, "areas": areas})

    def _save(self) -> None:
        joint = self.joint()

        def write(path: Path) -> None:
            write_toml(path, joint.model_dump(mode="json", exclude_none=True))
            self.accept()
            self._then(path)

        stem = "".join(each if each.isalnum() else " " for each in joint.name).strip()[:60] or "joint"
        self._context.choose_target(self._context.tr("Nail-plate joint"), f"{stem}.toml", write)
