"""The forms for a series and for the laboratory."""

import re
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

from PySide6.QtCore import QStandardPaths, Qt
from PySide6.QtWidgets import QLineEdit, QPlainTextEdit, QSizePolicy

from app.config.laboratory import Laboratory
from app.config.method import DEFAULT_METHOD
from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.numbers import NumberField
from app.gui.widgets import Choice, Line, button, form, holder, label, row
from app.gui.wording import description
from app.gui.workspace import PULLED, Workspace
from app.language import Translator
from app.records.series import Series, is_series
from app.typed_values import parse_date

_NOT_IN_A_NAME = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^\.|\.$|^$')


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


class SeriesForm(Dialog):
    """For a new series it starts from the last values typed. `folder` is one that already holds runs."""

    def __init__(
        self,
        context: Context,
        workspace: Workspace,
        series: Series | None = None,
        folder: Path | None = None,
        then: Callable[[Path], object] = lambda _: None,
        wired: bool = True,
    ) -> None:
        tr = context.tr
        super().__init__(tr, tr("Details of the series") if series else tr("New series"), width=980)
        self._context, self._workspace, self._series, self._then = context, workspace, series, then
        if series and series.details.wire is None and (series.members or series.details.observations):
            wired = any(member.kind in (*PULLED, "table") for member in series.members)
        self._wired = wired
        known: dict[str, Any] = dict(series.details) if series else context.memory.get("last details", {})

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
        self._wires = workspace.wires | ({wire.name: wire} if wire else {})
        self._methods = workspace.methods | ({method.name: method} if method else {})
        wires = [(f"{description(tr, w) or n}  ({w.limit_n:g} N)", n) for n, w in self._wires.items()]
        self.wire = Choice(wires, wire.name if wire else known.get("wire"))
        methods = [(description(tr, m) or n, n) for n, m in self._methods.items()]
        self.method = Choice(methods, method.name if method else known.get("method") or DEFAULT_METHOD)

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
        for of_wires in (self.wire, self.method, field["free_length_mm"], field["angle_deg"]):
            test.setRowVisible(of_wires, wired)
        self.body.addWidget(self.notes)
        if wired and not series:
            later = tr("Only the wire is needed now. The rest can be filled in later.")
            self.body.addWidget(label(later, "muted"))
        self.reason = Reason(tr, self)
        self.save = self.add_button(
            tr("Save") if series else tr("Create"), self._save, primary=True, closes=False
        )
        field["client"].setFocus()

    def _move(self, place: Path) -> None:
        self._place = place
        self._where.setText(str(place))

    def _save(self) -> None:
        context, tr = self._context, self._context.tr
        typed: dict[str, Any] = {key: field.text().strip() for key, field in self.texts.items()}
        typed |= {key: field.optional() for key, field in self.numbers.items()}
        typed["angle_deg"] = typed["angle_deg"] or 0.0
        details = typed | {
            "received": parse_date(tr, self.received.text()),
            "notes": self.notes.toPlainText(),
            "wire": self._wires.get(self.wire.value()),
            "method": self._methods.get(self.method.value()),
        }
        if not self._wired:
            for key in ("wire", "method", "free_length_mm", "angle_deg"):
                del details[key]
        by = typed["operator"] or None
        if series := self._series:
            if series.details.method is None and self.method.value() == DEFAULT_METHOD:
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
        context.memory.set("last details", typed | {"wire": self.wire.value(), "method": self.method.value()})
        context.memory.set("series place", str(self._place))

        def created(_: Series) -> None:
            workspace.open_series(folder)
            then(folder)

        return context.finish(self, lambda: Series.create(folder, details, by=by), created)


def open_folder(context: Context, workspace: Workspace, folder: Path) -> None:
    """Open it as a series, or offer to make it one."""
    tr = context.tr
    if is_series(folder):
        return workspace.open_series(folder)
    return context.ask(
        tr("This folder is no series"),
        tr("Make {name} a series? The runs that are in it will join.", name=folder.name),
        tr("New series…"),
        lambda: context.show(SeriesForm(context, workspace, folder=folder)),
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
    try:
        context.show(LaboratoryForm(context, Laboratory.load()))
    except BadInput as error:
        context.error(str(error))
