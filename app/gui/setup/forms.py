"""The forms for a series and for the laboratory."""

import re
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QStandardPaths, Qt
from PySide6.QtWidgets import QLineEdit, QPlainTextEdit, QSizePolicy

from app.config.laboratory import Laboratory
from app.config.method import DEFAULT_METHOD
from app.config.toml_file import File
from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.numbers import NumberField
from app.gui.widgets import Choice, Line, button, form, holder, label, row
from app.gui.wording import description
from app.gui.workspace import Workspace, holds_series
from app.language import Translator
from app.typed_values import parse_date

if TYPE_CHECKING:
    from app.records.series import Series

_NOT_IN_A_NAME = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^\.|\.$|^$')
_CARRIED_OVER = ("operator", "method")  # all else is of one order, and would be wrong unnoticed in the next
_OF_THE_ORDER = ("client", "client_contact", "reference", "product")


class Reason:
    """A field that appears once a change turns out to be a correction."""

    def __init__(self, tr: Translator, dialog: Dialog) -> None:
        self._translator, self.field = tr, QLineEdit()
        self._row = holder(form((tr("Reason for the correction"), self.field)))
        dialog.body.addWidget(self._row)
        self._row.hide()

    def given(self, needed: bool) -> str:
        tr = self._translator
        if needed and not self.field.text().strip():
            self._row.show()
            self.field.setFocus()
            raise BadInput(
                tr("This corrects a recorded detail. Give a reason: it goes into the audit trail.")
            )
        return self.field.text()


def _options(
    tr: Translator, files: dict[str, File], stored: File | None, words: Callable[[File], str]
) -> list[tuple[str, File]]:
    """A series keeps its own copy, so that is offered beside a file that has been corrected or retired since."""
    options = [(words(file), file) for file in files.values()]
    if stored and stored not in files.values():
        options.insert(0, (tr("{words}, as this series has it", words=words(stored)), stored))
    return options


class SeriesForm(Dialog):
    """A new series starts with only the operator and the method of the last. `folder` is one that holds runs already."""

    topic = "setup"

    def __init__(
        self,
        context: Context,
        workspace: Workspace,
        series: "Series | None" = None,
        folder: Path | None = None,
        then: Callable[[Path], object] = lambda _: None,
        wired: bool = True,
    ) -> None:
        tr = context.tr
        super().__init__(
            tr,
            tr("Details of series {name}", name=series.folder.name) if series else tr("New series"),
            width=980,
        )
        self._context, self._workspace, self._series, self._then = context, workspace, series, then
        if series and series.details.wire is None and (series.members or series.details.observations):
            wired = bool(series.members) and not workspace.started_from_a_tool
        self._wired = wired
        last: dict[str, Any] = context.memory.get("last details", {})
        known = dict(series.details) if series else {key: last.get(key) for key in _CARRIED_OVER}
        kind = (
            workspace.other_kind
            if series and series.members
            else workspace.choices.programme and workspace.choices.programme.kind
        )
        judged = wired and workspace.of_crop_wire(kind or "static")

        def number(key: str, least: float, most: float) -> NumberField:
            value = known.get(key)
            return NumberField(tr, value if isinstance(value, int | float) else None, least=least, most=most)

        texts = (
            "client",
            "client_contact",
            "reference",
            "product",
            "batch",
            "condition",
            "operator",
            "provider",
        )
        self.texts = {key: QLineEdit(str(known.get(key) or ""), maxLength=500) for key in texts}
        self.numbers = {
            "angle_deg": number("angle_deg", 0, 89),
            "free_length_mm": number("free_length_mm", 1, 100_000),
            "temperature_c": number("temperature_c", -60, 100),
            "humidity_percent": number("humidity_percent", 0, 100),
        }
        self.texts["provider"].setPlaceholderText(tr("if another laboratory measured"))
        self.numbers["angle_deg"].setPlaceholderText("0")
        received = series.details.received if series else None
        self.received = QLineEdit(
            f"{received:%d-%m-%Y}" if received else "", placeholderText=tr("dd-mm-yyyy")
        )
        self.notes = QPlainTextEdit(series.details.notes if series else "", tabChangesFocus=True)
        self.notes.setFixedHeight(56)
        self.notes.setPlaceholderText(tr("Notes"))
        self.notes.setAccessibleName(tr("Notes"))
        wire, method = (series.details.wire, series.details.method) if series else (None, None)
        wires = _options(
            tr, workspace.choices.wires, wire, lambda w: f"{description(tr, w) or w.name}  ({w.limit_n:g} N)"
        )
        self.wire = Choice(wires if wire else [(tr("choose…"), None), *wires], wire)
        usual_method = workspace.choices.methods.get(
            str(known.get("method"))
        ) or workspace.choices.methods.get(DEFAULT_METHOD)
        methods = _options(tr, workspace.choices.methods, method, lambda m: description(tr, m) or m.name)
        self.method = Choice(methods, method or usual_method)

        documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
        usual = Path(context.memory.get("series place", str(Path(documents or Path.home()) / "Trekbank")))
        self._place, self._may_exist = folder.parent if folder else usual, folder
        names = (tr("{day} series {n}", day=date.today().isoformat(), n=n) for n in range(1, 10_000))
        self.name = QLineEdit(folder.name if folder else next(n for n in names if not (usual / n).exists()))
        self._where = Line(str(self._place), elide=Qt.TextElideMode.ElideLeft)
        change = button(tr("Change…"), lambda: context.choose_folder(tr("Keep series in"), self._move))
        place = holder(row(self._where, change))
        self._where.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        change.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        field = self.texts | self.numbers
        client = form(
            (tr("Name"), self.name),
            (tr("Kept in"), place),
            (tr("Client"), field["client"]),
            (tr("Client's address"), field["client_contact"]),
            (tr("Order reference"), field["reference"]),
            (tr("Product"), field["product"]),
            (tr("Batch"), field["batch"]),
            (tr("Received on"), self.received),
            (tr("Condition on receipt"), field["condition"]),
        )
        test = form(
            (tr("Wire"), self.wire),
            (tr("Judged by"), self.method),
            (tr("Free length (mm)"), field["free_length_mm"]),
            (tr("Angle to the bow (°)"), field["angle_deg"]),
            (tr("Operator"), field["operator"]),
            (tr("Temperature (°C)"), field["temperature_c"]),
            (tr("Humidity (%)"), field["humidity_percent"]),
            (tr("External provider"), field["provider"]),
        )
        both = row(holder(client), holder(test), spacing=28)
        both.setStretch(0, 1)
        both.setStretch(1, 1)
        self.body.addLayout(both)
        client.setRowVisible(self.name, not series)
        client.setRowVisible(place, not series)
        self.name.setEnabled(folder is None)
        change.setEnabled(folder is None)
        for of_wires in (self.wire, field["free_length_mm"]):
            test.setRowVisible(of_wires, wired)
        for of_connectors in (self.method, field["angle_deg"]):
            test.setRowVisible(of_connectors, judged)
        self.body.addWidget(self.notes)
        if wired and not series:
            later = tr("Only the wire is needed now. The rest can be filled in later.")
            self.body.addWidget(label(later, "muted"))
        if not series and (earlier := workspace.series) and earlier.details.client:
            same = button(tr("Same order as the open series"), lambda: self._copy_order(earlier))
            self.buttons.insertWidget(0, same)
        self.reason = Reason(tr, self)
        self.save = self.add_button(
            tr("Save") if series else tr("Create"), self._save, primary=True, closes=False
        )
        field["client"].setFocus()

    def _copy_order(self, earlier: "Series") -> None:
        for key in _OF_THE_ORDER:
            self.texts[key].setText(getattr(earlier.details, key))

    def _move(self, place: Path) -> None:
        self._place = place
        self._where.setText(str(place))

    def _save(self) -> None:
        from app.records.series import Series

        context, tr = self._context, self._context.tr
        if self._wired and self.wire.value() is None:
            self.wire.setFocus()
            raise BadInput(tr("Choose the wire: it sets the limit."))
        typed: dict[str, Any] = {key: field.text().strip() for key, field in self.texts.items()}
        typed |= {key: field.optional() for key, field in self.numbers.items()}
        typed["angle_deg"] = typed["angle_deg"] or 0.0
        details = typed | {
            "received": parse_date(tr, self.received.text()),
            "notes": self.notes.toPlainText(),
            "wire": self.wire.value(),
            "method": self.method.value(),
        }
        if not self._wired:
            for key in ("wire", "method", "free_length_mm", "angle_deg"):
                del details[key]
        method = self.method.value().name if self.method.value() else None
        by = typed["operator"] or None
        if series := self._series:
            if series.details.method is None and method == DEFAULT_METHOD:
                details.pop("method", None)
            reason = self.reason.given(bool(series.corrections(details)))
            return context.finish(
                self,
                lambda: Series(series.folder).update(details, reason=reason, by=by),
                lambda _: self._workspace.reload_series(),
            )
        if _NOT_IN_A_NAME.search(name := self.name.text().strip()):
            raise BadInput(
                tr("The name becomes a folder, so it cannot be empty or hold any of < > : / \\ | ? *")
            )
        folder, then, workspace = self._place / name, self._then, self._workspace
        if folder.exists() and folder != self._may_exist:
            raise BadInput(tr("{name} already exists.", name=name))
        context.memory.set("last details", {"operator": typed["operator"], "method": method})
        context.memory.set("series place", str(self._place))

        def created(_: Series) -> None:
            workspace.open_series(folder)
            then(folder)

        return context.finish(self, lambda: Series.create(folder, details, by=by), created)


def edit_series(context: Context, workspace: Workspace, series: "Series | None") -> None:
    """The details of this series, or a new one."""
    context.as_operator(lambda: context.show(SeriesForm(context, workspace, series)))


def open_folder(context: Context, workspace: Workspace, folder: Path) -> None:
    """Open it as a series, or offer to make it one."""
    tr = context.tr
    if holds_series(folder):
        return workspace.open_series(folder)
    return context.ask(
        tr("This folder is no series"),
        tr("Make {name} a series? The runs that are in it will join.", name=folder.name),
        tr("New series…"),
        lambda: context.as_operator(lambda: context.show(SeriesForm(context, workspace, folder=folder))),
    )


class LaboratoryForm(Dialog):
    def __init__(self, context: Context, laboratory: Laboratory) -> None:
        tr = context.tr
        super().__init__(tr, tr("The laboratory's details"), width=640)
        self._context, self._laboratory = context, laboratory
        self._picture: Path | None = None
        titles = {
            "name": tr("Name"),
            "address": tr("Address"),
            "contact": tr("Telephone, e-mail"),
            "accreditation": tr("Accreditation"),
            "place_of_testing": tr("Place of testing"),
            "number_prefix": tr("Certificate prefix"),
        }
        self.fields = {key: QLineEdit(getattr(laboratory, key).replace("\n", ", ")) for key in titles}
        self.fields["place_of_testing"].setPlaceholderText(tr("if not at that address"))
        self.fields["number_prefix"].setPlaceholderText(tr("up to eight letters or digits"))
        self._logo = Line(laboratory.logo or tr("none"))
        kinds = tr("Pictures") + " (*.png *.jpg *.jpeg)"
        choose = button(tr("Choose…"), lambda: context.choose_file(tr("Logo"), kinds, self._choose))
        self.body.addWidget(label(tr("Enter these once. They head every certificate."), "muted"))
        rows = [(title, self.fields[key]) for key, title in titles.items()]
        self.body.addLayout(form(*rows, (tr("Logo"), row(self._logo, None, choose))))
        self.save = self.add_button(tr("Save"), self._save, primary=True, closes=False)

    def _choose(self, picture: Path) -> None:
        self._picture = picture
        self._logo.setText(picture.name)

    def _save(self) -> None:
        edited = {key: field.text() for key, field in self.fields.items() if field.isModified()}
        changed, picture = self._laboratory.changed(**edited), self._picture
        requests = self._context.requests
        self._context.finish(
            self,
            lambda: (changed.with_logo(picture) if picture else changed).save(),
            lambda _: requests.reload_config.emit(),
        )


def edit_laboratory(context: Context) -> None:
    def edit() -> None:
        try:
            context.show(LaboratoryForm(context, Laboratory.load()))
        except BadInput as error:
            context.error(str(error))

    context.as_manager(edit)
