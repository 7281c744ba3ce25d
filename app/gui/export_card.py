"""Exports the open series' results, samples or cycles."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QCheckBox

from app.gui.context import Context
from app.gui.tasks import Report
from app.gui.widgets import Card, Choice, button, row
from app.gui.workspace import Workspace


class ExportCard(Card):
    """`saved` gets the file that was written."""

    def __init__(self, context: Context, workspace: Workspace, saved: Callable[[Path], object]) -> None:
        tr = context.tr
        super().__init__(tr("Export"))
        self._context, self._workspace, self._saved = context, workspace, saved
        self.table, self.comma = Choice(), QCheckBox(tr("CSV with ; and a decimal comma"))
        self.table.setAccessibleName(tr("Export"))
        self.comma.setChecked(context.memory.get("decimal comma", tr.language == "nl"))
        self.comma.toggled.connect(lambda on: context.memory.set("decimal comma", on))
        self.csv = button("CSV…", lambda: self._choose(".csv"))
        self.xlsx = button("Excel…", lambda: self._choose(".xlsx"))
        self.body.addWidget(self.table)
        self.body.addWidget(self.comma)
        self.body.addLayout(row(self.csv, self.xlsx))
        workspace.series_changed.connect(self._fill)
        self._fill()

    def _fill(self) -> None:
        tr, series = self._context.tr, self._workspace.series
        tables: list[tuple[str, Any]] = [(tr("Results of the series"), (series and series.folder, "results"))]
        runs = (
            [(each, series.folder / each.file) for each in series.members if each.row is None]
            if series
            else []
        )
        for member, file in runs:
            tables.append((tr("Samples of specimen {name}", name=member.name), (file, "samples")))
            if member.kind == "spectrum":
                tables.append((tr("Cycles of specimen {name}", name=member.name), (file, "cycles")))
        self.table.fill(tables, self.table.value())
        for each in (self.csv, self.xlsx):
            each.setEnabled(bool(series and series.members))

    def _choose(self, suffix: str) -> None:
        context, tr = self._context, self._context.tr
        (source, table), comma = self.table.value(), self.comma.isChecked() and suffix == ".csv"

        def write(path: Path, report: Report) -> None:
            from app.exporting.export import export

            export(source, path, table, decimal_comma=comma, progress=report)

        def chosen(path: Path) -> None:
            title = tr("Writing {name}", name=path.name)
            context.run(title, lambda report: write(path, report), lambda _: self._saved(path), owner=self)

        usual = source / source.name if table == "results" else source.with_name(f"{source.stem} {table}")
        context.choose_target(tr("Export"), f"{usual}{suffix}", chosen)
