"""The form for one instrument of a rig, made from its driver's settings."""

import math
import tomllib
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import tomlkit
from pydantic import ValidationError
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLineEdit, QWidget

from app.config.calibration import Calibration
from app.config.rig import Table
from app.errors import BadInput
from app.gui.numbers import NumberField
from app.gui.widgets import Choice, column, holder, label, replace_widget, row
from app.language import Translator
from drivers.catalogue import driver_names, driver_type
from drivers.forms import FormField, driver_title, fields
from drivers.roles import Role

_LABEL_WIDTH, _FIELD_WIDTH, _UNIT_WIDTH = 170, 210, 64


class Rows(QGridLayout):
    """A label, a field, its unit and a line of help, in columns that line up from one form to the next."""

    def __init__(self) -> None:
        super().__init__()
        self.setContentsMargins(0, 0, 0, 0)
        self.setHorizontalSpacing(10)
        self.setVerticalSpacing(6)
        self.setColumnStretch(3, 1)

    def add(self, title: str, field: QWidget, unit: str | QWidget = "", about: str = "") -> None:
        name, number = label(title, wrap=True), self.rowCount()
        beside = label(unit) if isinstance(unit, str) else unit
        field.setAccessibleName(title)
        name.setFixedWidth(_LABEL_WIDTH)
        field.setFixedWidth(_FIELD_WIDTH)
        beside.setMinimumWidth(_UNIT_WIDTH)
        for place, widget in enumerate((name, field, beside, label(about, "muted", wrap=True))):
            self.addWidget(widget, number, place)


class _Editor:
    """The widget for one setting. Left empty, the setting is not written and its default holds."""

    def __init__(self, tr: Translator, field: FormField, given: Any, ports: list[str]) -> None:
        self._translator, self.field, self._given = tr, field, given
        value = field.default if given is None else given
        self.widget: QWidget
        if field.key == "port":
            self.widget = box = QComboBox(editable=True)
            box.addItems(ports)
            box.setCurrentText(given or "")
        elif field.key == "calibration":
            names = dict.fromkeys([*Calibration.available(), *filter(None, [given])])
            self.widget = Choice([(tr("none"), None), *((name, name) for name in names)], given)
        elif field.kind == "flag":
            self.widget = flag = QCheckBox()
            flag.setChecked(bool(value))
        elif field.kind == "choice":
            blank = [(tr("Choose…"), None)] * (field.default is None)
            self.widget = Choice([*blank, *((str(choice), choice) for choice in field.choices)], value)
        elif field.kind in ("number", "integer"):
            self.widget = number = NumberField(
                tr,
                given,
                least=-math.inf if field.minimum is None else field.minimum,
                most=math.inf if field.maximum is None else field.maximum,
                whole=field.kind == "integer",
            )
            if field.data_sheet:
                number.setPlaceholderText(tr("from the data sheet"))
            elif field.default is not None:
                number.setPlaceholderText(tr.format_field(field.default, ".10g"))
        else:
            text = "" if given is None else _inline(given) if field.kind == "other" else str(given)
            self.widget = QLineEdit(
                text, placeholderText=field.default if isinstance(field.default, str) else ""
            )

    def value(self) -> Any:
        tr, widget, field = self._translator, self.widget, self.field
        value: Any
        if isinstance(widget, Choice | QCheckBox):
            value = widget.value() if isinstance(widget, Choice) else widget.isChecked()
            return None if value == field.default and self._given is None else value
        if isinstance(widget, NumberField):
            value = widget.optional()
            return int(value) if value is not None and value.is_integer() and abs(value) < 1e15 else value
        assert isinstance(widget, QComboBox | QLineEdit)
        text = (widget.currentText() if isinstance(widget, QComboBox) else widget.text()).strip()
        if not text or field.kind != "other":
            return text or None
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            example = "[1, 2]  {a = 1, b = 2}"
            raise BadInput(
                tr(
                    "{field}: write a list or a table like these: {example}",
                    field=tr(field.title),
                    example=example,
                )
            ) from None


def _inline(value: object) -> str:
    array = tomlkit.array()
    array.append(value)
    return array.as_string()[1:-1]


class InstrumentForm(QWidget):
    """Nothing is carried over from one driver to another but the port."""

    def __init__(self, tr: Translator, role: Role, table: Mapping[str, Any] | None, ports: list[str]) -> None:
        super().__init__()
        self._translator, self.role, self._ports = tr, role, ports
        self._editors: list[_Editor] = []
        self.setProperty("role", "clear")
        options = [(tr(driver_title(name)), name) for name in driver_names(role)]
        blank = [(tr("Choose…"), None), *[(tr("No frame: drop tests only"), "")] * (role == "frame")]
        self.driver, self.more = Choice([blank[0], *options, *blank[1:]]), QCheckBox(tr("Show all settings"))
        self.driver.setAccessibleName(tr("Instrument"))
        self.driver.setFixedWidth(_FIELD_WIDTH * 2)
        (name := label(tr("Instrument"))).setFixedWidth(_LABEL_WIDTH)
        self._usual, self._advanced = QWidget(), QWidget()
        self._layout = column(
            row(name, self.driver, None, spacing=10), self._usual, self.more, self._advanced, None
        )
        self.setLayout(self._layout)
        self.driver.currentIndexChanged.connect(lambda _: self._build({"port": self.typed("port")}))
        self.more.toggled.connect(lambda shown: self._advanced.setVisible(shown))
        self.fill(table or {})

    def fill(self, table: Mapping[str, Any]) -> None:
        blocked = self.driver.blockSignals(True)
        self.driver.choose(table.get("driver"))
        self.driver.blockSignals(blocked)
        self._build(table)

    def typed(self, key: str) -> Any:
        """None if that field is empty, wrong or absent."""
        try:
            return next((editor.value() for editor in self._editors if editor.field.key == key), None)
        except BadInput:
            return None

    def typed_values(self) -> Table:
        return {editor.field.key: self.typed(editor.field.key) for editor in self._editors}

    def offer_ports(self, ports: list[str]) -> None:
        self._ports = ports
        for box in (editor.widget for editor in self._editors if editor.field.key == "port"):
            assert isinstance(box, QComboBox)
            text = box.currentText()
            box.clear()
            box.addItems(ports)
            box.setCurrentText(text)

    def _build(self, table: Mapping[str, Any]) -> None:
        tr, driver = self._translator, self.driver.value()
        listed = fields(driver, self.role) if driver else []
        self._editors = [_Editor(tr, field, table.get(field.key), self._ports) for field in listed]
        usual, advanced = Rows(), Rows()
        for editor in self._editors:
            field = editor.field
            rows = advanced if field.advanced and not field.required else usual
            rows.add(tr(field.title), editor.widget, tr(field.unit), tr(field.help))
        for old, new in ((self._usual, shown := holder(usual)), (self._advanced, folded := holder(advanced))):
            replace_widget(self._layout, old, new)
        self._usual, self._advanced = shown, folded
        self.more.setVisible(bool(driver))
        folded.setVisible(self.more.isChecked())
        stops = [self.driver, *shown.findChildren(QWidget), self.more, *folded.findChildren(QWidget)]
        stops = [
            each
            for each in stops
            if each.focusPolicy() & Qt.FocusPolicy.TabFocus and each.window() is self.window()
        ]
        for earlier, later in pairwise(stops):
            QWidget.setTabOrder(earlier, later)

    def table(self) -> Table | None:
        """None for no frame. Raises BadInput, which names the field by its label."""
        tr, name = self._translator, self.driver.value()
        if name is None:
            raise BadInput(tr("Choose an instrument."))
        if not name:
            return None
        table: Table = {"driver": name}
        for editor in self._editors:
            field, value = editor.field, editor.value()
            if value is not None:
                table[field.key] = value
            elif field.required:
                editor.widget.setFocus()
                missing = tr("Fill this in from the data sheet.") if field.data_sheet else tr("Fill this in.")
                raise BadInput(f"{tr(field.title)}: {missing}")
        driver = driver_type(name, self.role)
        assert driver is not None
        try:
            driver.settings_type.model_validate(table)
        except ValidationError as error:
            raise BadInput(self._explained(error)) from error
        return table

    def _explained(self, error: ValidationError) -> str:
        tr, first = self._translator, error.errors()[0]
        key = str(first["loc"][0]) if first["loc"] else ""
        if key == "port":
            cause = tr("Give a serial port, such as COM3, or tcp://address:port.")
        elif first["type"] == "greater_than":
            cause = tr("It must be more than {least:g}.", least=first["ctx"]["gt"])
        else:
            cause = self.labelled(tr(first["msg"].removeprefix("Value error, ").rstrip(".") + "."))
        return ": ".join(filter(None, (self.title_of(key), cause)))

    def title_of(self, key: str) -> str:
        tr = self._translator
        return next((tr(editor.field.title) for editor in self._editors if editor.field.key == key), key)

    def labelled(self, message: str) -> str:
        """With labels in place of the keys that are no ordinary words."""
        for key in sorted((editor.field.key for editor in self._editors), key=len, reverse=True):
            message = message.replace(key, f"'{self.title_of(key)}'") if "_" in key else message
        return message
