"""The import dialog: the curve as it will be stored, beside the fields that settle how it is read."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

from PySide6.QtWidgets import QCheckBox, QFormLayout, QLabel, QLineEdit

from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.numbers import figure
from app.gui.plot import Plot
from app.gui.tasks import Report, Task
from app.gui.tools.import_form import FactsForm, MappingForm
from app.gui.widgets import Banner, Choice, Table, button, column, form, holder, label, row
from app.importing.batch import Outcome, import_all
from app.importing.facts import TENSILE_KIND, Facts
from app.importing.mapping import Mapping, Unclear
from app.importing.preview import Preview, Previewer
from app.records.series import Series, is_series
from app.records.series_file import read_series_file

Result = TypeVar("Result")
_LABELS_PX = 128


class ImportDialog(Dialog):
    """`source` is a file, or a folder with these `files`. What is set holds for all that is imported."""

    def __init__(self, context: Context, source: Path, files: list[Path]) -> None:
        tr = context.tr
        super().__init__(tr, tr("Import {name}", name=source.name), width=1240, height=590)
        self._context, self._source, self._series = context, source, context.series
        self._previewer, self.preview = Previewer(), Preview()
        self._task: Task | None = None
        self.file = Choice(
            [(str(path.relative_to(source)), path) for path in files] if source.is_dir() else ()
        )
        self.curve, self.saved, self.name = Choice(), Choice(), QLineEdit(maxLength=100)
        self._which = form(
            (tr("File shown"), self.file),
            (tr("Curve shown"), self.curve),
            (tr("Specimen"), self.name),
            (tr("Saved mapping"), self.saved),
        )
        self._which.setRowVisible(self.file, source.is_dir())
        self.mapping, self.facts = MappingForm(tr), FactsForm(tr, _usual_kind(self._series))
        forms = self._which, self.mapping.layout, self.facts.layout
        self._fields = holder(column(*forms, None, spacing=7))
        _line_up(forms, self._fields.findChildren(QLabel))
        self.banner, self.notes = Banner(), label(role="muted", wrap=True)
        self.plot, self.table = (
            Plot(context, tr("Preview"), "", tr("Force (N)")),
            Table([""], numbers=range(999)),
        )
        shown = column(self.banner, self.plot, self.table, self.notes)
        shown.setStretch(1, 1)
        shown.setStretch(2, 1)
        both = row(self._fields, shown, spacing=24)
        both.setStretch(0, 2)
        both.setStretch(1, 3)
        self.body.addLayout(both)

        self.into_series = QCheckBox(
            tr("Add to series {name}", name=self._series.name[:40]) if self._series else ""
        )
        self.buttons.insertWidget(0, button(tr("Save the mapping…"), self._ask_name))
        self.buttons.insertWidget(2, self.into_series)
        self.into_series.setChecked(bool(self._series))
        self.into_series.setVisible(bool(self._series))
        self.all = self.add_button(tr("Import all"), self._import_all, primary=source.is_dir(), closes=False)
        self.one = self.add_button(tr("Import"), self._import_one, primary=not source.is_dir(), closes=False)
        for signal in (self.file.activated, self.curve.activated, self.mapping.changed, self.facts.changed):
            signal.connect(self._look)
        self.saved.activated.connect(lambda: self.mapping.use(self.saved.value()))
        self.finished.connect(self._end)
        self.destroyed.connect(lambda _=None, close=self._previewer.close: close())
        self._list_mappings()
        self._present(self.preview)
        self._look()

    @property
    def _path(self) -> Path:
        return self.file.value() or self._source

    def _work(self, work: Callable[[Report], Result], done: Callable[[Result], object]) -> None:
        def ended(result: Result) -> None:
            self._task = None
            done(result)

        def failed(message: str) -> None:
            self._task = None
            self._fields.setEnabled(True)
            self._present(self.preview)
            self.complain(message)

        if self._task:
            self._task.cancel()
        self._task = None
        self.one.setEnabled(False)
        self.all.setEnabled(False)
        self._task = self._context.run(
            self.windowTitle(), work, ended, failed, owner=self, given_up=self.reject
        )

    def _end(self) -> None:
        task, self._task = self._task, None
        if task:
            task.cancel()
        self._previewer.close()

    def _look(self) -> None:
        self.complain("")
        try:
            facts = self.facts.facts()
        except BadInput as error:
            self.complain(str(error))
            facts = Facts()
        look, asked = self._previewer.look, (self._path, self.mapping.mapping, facts, self.curve.value() or 0)
        self._work(lambda report: look(*asked, report), self._present)

    def _present(self, preview: Preview) -> None:
        tr, several = self._context.tr, len(preview.curves) > 1
        if preview.curves and (preview.curves, preview.number) != (self.preview.curves, self.preview.number):
            self.name.setText(preview.curves[preview.number])
        self.preview = preview
        self.curve.fill(((name, number) for number, name in enumerate(preview.curves)), preview.number)
        self._which.setRowVisible(self.curve, several)
        self._which.setRowVisible(self.name, not self._source.is_dir())
        self.mapping.present(preview)
        self.facts.present(preview)
        self._fields.setVisible(not preview.loads)
        self.into_series.setEnabled(not preview.loads)
        self.all.setVisible(several or self._source.is_dir())
        self.one.setVisible(not self._source.is_dir())
        self.all.setEnabled(bool(preview.reading or (preview.problem and self._source.is_dir())))
        self.one.setEnabled(bool(preview.reading or preview.loads))
        self.plot.setVisible(not preview.problem)
        self.table.setVisible(bool(preview.problem))
        self.notes.setText(" ".join(map(tr, preview.notes)))
        if preview.loads:
            text = tr("It needs no import: it joins a series as it is.")
            self.banner.tell("good", tr("A table of {n} failure loads", n=len(preview.loads)), text)
            loads = [[each.id, figure(tr, each.failure_load_n, 1)] for each in preview.loads]
            self._tabulate([tr("Specimen"), tr("Failure load (N)")], loads)
        elif preview.problem:
            self._ask(preview)
        elif preview.reading:
            self._draw(preview, preview.reading)
        else:
            self.banner.tell("info", tr("Reading the file…"))

    def _ask(self, preview: Preview) -> None:
        tr, problem = self._context.tr, preview.problem
        if isinstance(problem, Unclear):
            self.banner.tell(
                "warning", tr("A choice is needed"), tr(problem.doubt), tr("Set it in the marked field.")
            )
        else:
            self.banner.tell("bad", tr("It cannot be read like this"), str(problem))
        rows = zip(*(each.first for each in preview.columns), strict=True)
        self._tabulate(
            [f"{each.number}: {each.heading}".rstrip(": ") for each in preview.columns],
            [
                ["" if math.isnan(value) else tr.format_field(value, ".8g") for value in values]
                for values in rows
            ],
        )

    def _tabulate(self, heads: list[str], rows: list[list[str]]) -> None:
        self.table.setColumnCount(len(heads))
        header = self.table.horizontalHeader()
        header.setSectionResizeMode(
            header.ResizeMode.Stretch if len(heads) < 6 else header.ResizeMode.ResizeToContents
        )
        for index, text in enumerate(heads):
            self.table.setHorizontalHeaderItem(index, self.table.cell(index, text))
        self.table.fill(rows)

    def _draw(self, preview: Preview, reading: dict[str, Any]) -> None:
        tr, travelled, tensile = self._context.tr, len(preview.peak) > 2, reading.get("tensile", {})
        across, x_title, x_unit, x_scale = (
            (2, tr("Displacement (mm)"), "mm", 1) if travelled else (0, tr("Time (s)"), "s", 1)
        )
        if travelled and "gauge_length_mm" in tensile:
            x_title, x_unit, x_scale = tr("Strain (%)"), "%", 100 / tensile["gauge_length_mm"]
        peak_x, peak_n = x_scale * preview.peak[across], preview.peak[1]
        peak = figure(tr, peak_n, 1 if abs(peak_n) >= 100 else 4, "N")
        if tensile:
            peak += f" ({figure(tr, peak_n / tensile['area_mm2'], 0, 'N/mm²')})"
        if travelled and math.isfinite(peak_x):
            peak = tr("{force} at {travel}", force=peak, travel=figure(tr, peak_x, 3, x_unit))
        title = tr("{rows:,} rows; peak force {peak}", rows=reading["rows"], peak=peak)
        self.banner.tell(
            "warning" if preview.advice else "good", title, " ".join(tr(each.text) for each in preview.advice)
        )
        self.plot.clear()
        self.plot.x_axis.set_title(x_title)
        self.plot.curve(x_scale * preview.rows[:, across], preview.rows[:, 1])
        if math.isfinite(peak_x):
            self.plot.points([peak_x], [peak_n])
        self.plot.set_simulated(preview.simulated)
        self.plot.fit()

    def _list_mappings(self, chosen: str = "") -> None:
        saved = Mapping.load_all(self._context.notice)
        self.saved.fill([(self._context.tr("none"), Mapping()), *saved.items()], saved.get(chosen))
        self._which.setRowVisible(self.saved, bool(saved))

    def _ask_name(self) -> None:
        tr, name = self._context.tr, QLineEdit(maxLength=100)

        def save() -> None:
            self.mapping.mapping.model_copy(update={"name": name.text().strip()}).save()
            self._list_mappings(name.text().strip())

        text = label(
            tr("Keeps the columns and units that you have set, for this machine's next files."), wrap=True
        )
        dialog = Dialog(tr, tr("Save the mapping…"), text, form((tr("Name"), name)))
        dialog.add_button(tr("Save"), save, primary=True)
        self._context.show(dialog)

    def _import_one(self) -> None:
        context, tr, path, preview = self._context, self._context.tr, self._path, self.preview
        if preview.loads:
            return self._add_loads(self._series) if self._series else context.new_series(self._add_loads)
        store, name = self._previewer.store, self.name.text().strip() or preview.curves[preview.number]
        asked = (path, self.mapping.mapping, self.facts.facts(), preview.number, name)

        def write(out: Path) -> None:
            self._fields.setEnabled(False)
            self._work(lambda report: store(*asked, out, report), lambda _: self._imported(out))

        if self._series and self.into_series.isChecked():
            stems = (preview.run_name + f" ({n})" * (n > 1) for n in range(1, 10_000))
            return write(next(out for stem in stems if not (out := self._series / f"{stem}.h5").exists()))
        return context.choose_target(tr("Save the run as"), f"{preview.run_name}.h5", write)

    def _add_loads(self, series: Path) -> None:
        path = self._path
        self._work(lambda _: Series.open(series).add(path), lambda _: self._imported(series))

    def _imported(self, result: Path) -> None:
        self.accept()
        self._context.series_changed()
        self._context.open(result)

    def _import_all(self) -> None:
        context, tr = self._context, self._context.tr
        asked = (self.mapping.mapping, self.facts.facts())

        def write(folder: Path) -> None:
            def done(outcomes: list[Outcome]) -> None:
                self.accept()
                context.series_changed()
                context.show(_outcome_sheet(context, folder, outcomes))

            self._fields.setEnabled(False)
            source = self._source
            self._work(lambda report: list(import_all(source, folder, *asked, progress=report)), done)

        def place() -> None:
            if self._series and self.into_series.isChecked():
                write(self._series)
            else:
                context.choose_folder(tr("Keep the runs in"), write)

        if self.facts.broke.isChecked():
            text = tr("Your confirmation will hold for every curve, also those that you have not looked at.")
            context.ask(tr("Did they all break?"), text, tr("They all broke"), place)
        else:
            place()


def _usual_kind(folder: Path | None) -> str:
    """The kind of run that a series holds, or that an empty one is likely to be for."""
    if folder is None:
        return "static"
    try:
        state = read_series_file(folder)[2]
    except BadInput:
        return "static"  # the import itself will say what is wrong with it
    kinds = {member.kind for member in state.members.values()}
    if TENSILE_KIND in kinds:
        return TENSILE_KIND
    return "impact" if "impact" in kinds or not (kinds or state.details.wire) else "static"


def _line_up(forms: Sequence[QFormLayout], labels: Sequence[QLabel]) -> None:
    """Give the titles of several forms one width."""
    for layout in forms:
        for title in labels:
            number, role = cast(tuple[int, object], layout.getWidgetPosition(title))
            if number >= 0 and role == QFormLayout.ItemRole.LabelRole:
                title.setMinimumWidth(_LABELS_PX)


def _outcome_sheet(context: Context, folder: Path, outcomes: list[Outcome]) -> Dialog:
    tr, made = context.tr, sum(each.run is not None for each in outcomes)

    def remark(outcome: Outcome) -> str:
        if isinstance(outcome.refusal, Unclear):
            return tr(outcome.refusal.doubt)
        if outcome.refusal:
            return str(outcome.refusal).removeprefix(f"{outcome.source}: ")
        return " ".join(tr(each.text) for each in outcome.advice)

    table = Table([tr("File"), tr("Run file"), tr("Remark")], wide=2)
    refused_first = sorted(outcomes, key=lambda each: each.run is not None)
    table.fill(
        [
            [each.source.name, each.run.name if each.run else tr("not imported"), remark(each)]
            for each in refused_first
        ]
    )
    title = tr("Imported: {made}. Not imported: {refused}.", made=made, refused=len(outcomes) - made)
    dialog = Dialog(tr, title, table, width=1100, height=440)
    dialog.cancel.setText(tr("Close"))
    if made:
        opens = tr("Show the series") if is_series(folder) else tr("Make it a series…")
        dialog.add_button(opens, lambda: context.open(folder), primary=True)
    return dialog
