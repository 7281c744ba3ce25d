"""The import dialog's fields. Each shows what was found in the file, until the operator sets it."""

from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QWidget

from app.config.programme import Programme
from app.config.toml_file import explained
from app.config.wire import Wire
from app.errors import BadInput
from app.gui.numbers import NumberField, as_typed
from app.gui.widgets import Choice, form, restyle, row
from app.importing.facts import (
    LARGEST_AREA_MM2,
    LONGEST_GAUGE_MM,
    SHORTEST_GAUGE_MM,
    SMALLEST_AREA_MM2,
    TENSILE_KIND,
    Facts,
    StrainFrom,
)
from app.importing.mapping import NONE, Mapping, Unclear
from app.importing.preview import Preview
from app.language import Translator
from app.records.series_details import MOST_COMPLIANCE_MM_PER_N
from app.tables.vocabulary import unit_names

_ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949")
_QUANTITIES = ("force", "displacement", "time")


def _pair(wide: QWidget, narrow: QWidget, shares: tuple[int, int] = (1, 1)) -> QHBoxLayout:
    both = row(wide, narrow)
    both.setStretch(0, shares[0])
    both.setStretch(1, shares[1])
    return both


class MappingForm(QObject):
    """`mapping` holds only what the operator has set."""

    changed = Signal()

    def __init__(self, tr: Translator) -> None:
        super().__init__()
        self._translator, self.mapping = tr, Mapping()
        self._typed: dict[str, str] = {}
        self.fields: dict[str, Choice] = {}
        titles = {"force": tr("Force"), "displacement": tr("Displacement"), "time": tr("Time")}
        rows: list[tuple[str, Any]] = []
        for quantity, title in titles.items():
            column = self._field(f"{quantity}_column", title, [])
            unit = self._unit_field(quantity, tr("{quantity}: unit", quantity=title))
            rows.append((title, _pair(column, unit, (5, 2))))
        self.rate = NumberField(tr, least=1e-6, most=1e9)
        self.rate.editingFinished.connect(self._rate_typed)
        marks = [(tr("decimal point"), "point"), (tr("decimal comma"), "comma")]
        flips = [(titles["force"].lower(), "force"), (titles["displacement"].lower(), "displacement")]
        separators = {"tab": tr("tab"), "semicolon": ";", "comma": ",", "bar": "|", "space": tr("space")}
        found: tuple[str, Any] = (tr("as found"), None)
        decimal = self._field("decimal", tr("Numbers"), [found, *marks])
        flip = self._field(
            "flip", tr("Flip the sign of"), [(tr("nothing"), None), *flips, (tr("both"), "both")]
        )
        separator = self._field(
            "separator", tr("Separator"), [found, *((v, k) for k, v in separators.items())]
        )
        encoding = self._field("encoding", tr("Encoding"), [found, *((name, name) for name in _ENCODINGS)])
        self.join = QCheckBox(tr("The curves are parts of one test"))
        self.join.clicked.connect(lambda on: self._set(join=on))
        self._text_row = _pair(separator, encoding)
        self.layout = form(
            *rows,
            (tr("Rows a second"), self.rate),
            (tr("Flip the sign of"), flip),
            (tr("Numbers"), decimal),
            (tr("Separator, encoding"), self._text_row),
            ("", self.join),
        )

    def _field(self, key: str, name: str, options: list[tuple[str, Any]]) -> Choice:
        self.fields[key] = field = Choice(options)
        field.setAccessibleName(name)
        field.activated.connect(partial(self._chosen, key))
        return field

    def _unit_field(self, quantity: str, name: str) -> Choice:
        """It can be typed in, for a scale such as `2.5 kN`."""
        field = self._field(key := f"{quantity}_unit", name, [(unit, unit) for unit in unit_names(quantity)])
        field.setEditable(True)
        field.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        field.setCompleter(None)  # type: ignore[arg-type]  # it would make MN of mN
        if line := field.lineEdit():
            line.editingFinished.connect(partial(self._chosen, key))
        return field

    def _chosen(self, key: str, _: int = 0) -> None:
        field = self.fields[key]
        if field.isEditable():
            if (text := field.currentText().strip()) != self._typed.get(key, ""):
                self._typed[key] = text
                self._set(**{key: text or None})
        elif key.endswith("_column"):  # a unit belongs to its column
            self._set(**{key: field.value(), key.replace("_column", "_unit"): None})
        else:
            self._set(**{key: field.value()})

    def _rate_typed(self) -> None:
        try:
            rate_hz = self.rate.optional()
        except BadInput:
            return  # the field marks itself
        if rate_hz != self.mapping.rate_hz:
            self._set(rate_hz=rate_hz)

    def _set(self, **changes: object) -> None:
        with explained(""):
            self.use(Mapping.model_validate(self.mapping.model_dump(by_alias=False) | changes))

    def use(self, mapping: Mapping) -> None:
        self.mapping = mapping
        self.changed.emit()

    def present(self, preview: Preview) -> None:
        tr, mapping, reading = self._translator, self.mapping, preview.reading or {}
        columns = [(f"{each.number}: {each.heading}".rstrip(": "), each.label) for each in preview.columns]
        labels = {each.number: each.label for each in preview.columns}
        for quantity in _QUANTITIES:
            taken, given = reading.get(quantity) or {}, getattr(mapping, f"{quantity}_column")
            taken = taken[0] if isinstance(taken, list) else taken
            given = next(iter(given), None) if isinstance(given, tuple) else given
            field, unit = self.fields[f"{quantity}_column"], self.fields[f"{quantity}_unit"]
            field.fill([*columns, *([] if quantity == "force" else [(tr("none"), NONE)])])
            field.setCurrentIndex(-1)
            field.choose(labels.get(taken.get("number", 0), NONE) if reading else given)
            field.setPlaceholderText(tr("as found"))
            self._typed[f"{quantity}_unit"] = getattr(mapping, f"{quantity}_unit") or taken.get("unit", "")
            unit.setCurrentIndex(-1)
            unit.setEditText(self._typed[f"{quantity}_unit"])
            unit.setEnabled(field.value() != NONE)
        for key in ("decimal", "flip", "separator", "encoding"):
            self.fields[key].choose(getattr(mapping, key))
        self.rate.set_value(mapping.rate_hz)
        self.join.setChecked(mapping.join)
        asked = preview.problem.key if isinstance(preview.problem, Unclear) else ""
        for key, field in self.fields.items():
            restyle(field, "wrong", key == asked)
        self.layout.setRowVisible(self.rate, self.fields["time_column"].value() == NONE)
        self.layout.setRowVisible(self.fields["decimal"], asked == "decimal" or bool(mapping.decimal))
        unread = not preview.reading or bool(mapping.separator or mapping.encoding)
        self.layout.setRowVisible(self._text_row, unread)
        self.layout.setRowVisible(self.join, len(preview.curves) > 1 or mapping.join or not preview.curves)
        if asked in self.fields:
            self.fields[asked].setFocus()


class FactsForm(QObject):
    """What the operator knows of the test."""

    changed = Signal()

    def __init__(self, tr: Translator, usual_kind: str) -> None:
        super().__init__()
        self._translator = tr
        others = [each for each in Programme.load_all(lambda _: None).values() if each.kind != "static"]
        others.sort(key=lambda each: each.drop is not None)
        usual = next((each for each in others if each.kind == usual_kind), None)
        self.programme = Choice([(tr("a static pull"), None), *((each.name, each) for each in others)], usual)
        self.years = NumberField(tr, least=1, most=10_000, whole=True)
        self.wire = Choice([(tr("as in its series"), None), *Wire.load_all(lambda _: None).items()])
        self.length, self.angle = NumberField(tr, least=1, most=100_000), NumberField(tr, least=0, most=89)
        self.length.setAccessibleName(tr("Free length (mm)"))
        self.angle.setAccessibleName(tr("Angle to the bow (°)"))
        self.length.setPlaceholderText("mm")
        self.angle.setPlaceholderText("0°")
        self.broke = QCheckBox(tr("I confirm that it broke"))
        self.compliance = NumberField(tr, least=0, most=MOST_COMPLIANCE_MM_PER_N)
        self.compliance.setPlaceholderText(tr("mm/N, if known"))
        self.area = NumberField(tr, least=SMALLEST_AREA_MM2, most=LARGEST_AREA_MM2)
        self.gauge = NumberField(tr, least=SHORTEST_GAUGE_MM, most=LONGEST_GAUGE_MM)
        self._origins = {
            StrainFrom.EXTENSOMETER: tr("an extensometer"),
            StrainFrom.CROSSHEAD: tr("the crosshead"),
            StrainFrom.UNKNOWN: tr("an unknown source"),
        }
        self.strain_from = Choice(
            [(tr("as found"), None), *((text, origin.value) for origin, text in self._origins.items())]
        )
        self._geometry = _pair(self.length, self.angle)
        self.layout = form(
            (tr("Kind of test"), self.programme),
            (tr("Years"), self.years),
            (tr("Wire"), self.wire),
            (tr("Free length, angle"), self._geometry),
            (tr("Frame's compliance"), self.compliance),
            (tr("Area (mm²)"), self.area),
            (tr("Gauge length (mm)"), self.gauge),
            (tr("Strain from"), self.strain_from),
            ("", self.broke),
        )
        self._programme_chosen()
        self.programme.activated.connect(self._programme_chosen)
        for signal in (self.broke.clicked, self.wire.activated, self.strain_from.activated):
            signal.connect(self.changed)
        for number in (self.compliance, self.area, self.gauge):
            number.editingFinished.connect(partial(self._typed, number))

    def _typed(self, number: NumberField) -> None:
        if number.isModified():
            number.setModified(False)
            self.changed.emit()

    def _programme_chosen(self) -> None:
        programme = self.programme.value()
        drop, tensile = bool(programme and programme.drop), bool(programme and programme.kind == TENSILE_KIND)
        self.years.set_value(programme.years if programme else None)
        self.layout.setRowVisible(self.years, programme is not None and programme.years > 1)
        self.layout.setRowVisible(self.wire, not drop)
        tr = self._translator
        self.wire.setItemText(0, tr("none") if tensile else tr("as in its series"))
        for of_a_connection in (self._geometry, self.compliance, self.broke):
            self.layout.setRowVisible(of_a_connection, not drop and not tensile)
        for of_a_bare_wire in (self.area, self.gauge, self.strain_from):
            self.layout.setRowVisible(of_a_bare_wire, tensile)
        self.changed.emit()

    def present(self, preview: Preview) -> None:
        """Show in the empty fields what the file or the wire gave for them."""
        tr, found = self._translator, (preview.reading or {}).get("tensile", {})
        self.area.setPlaceholderText(as_typed(tr, round(found["area_mm2"], 4)) if found else "")
        restyle(self.area, "wrong", isinstance(preview.problem, Unclear) and preview.problem.key == "area")
        nominal = found.get("gauge_length_nominal")
        self.gauge.setPlaceholderText(
            tr("not needed") if nominal else as_typed(tr, found.get("gauge_length_mm"))
        )
        origin = self._origins.get(found.get("strain_from"))
        if origin and not self.strain_from.value():
            self.strain_from.setItemText(0, tr("as found: {origin}", origin=origin))

    def facts(self) -> Facts:
        programme = self.programme.value()
        if programme and programme.drop:
            return Facts(programme=programme)
        if programme and programme.kind == TENSILE_KIND:
            origin = self.strain_from.value()
            return Facts(
                self.wire.value(),
                programme,
                area_mm2=self.area.optional(),
                gauge_length_mm=self.gauge.optional(),
                strain_from=StrainFrom(origin) if origin else None,
            )
        if programme and (years := int(self.years.value())) != programme.years:
            programme = programme.with_years(years)
        return Facts(
            self.wire.value(),
            programme,
            self.broke.isChecked(),
            self.length.optional(),
            self.angle.optional() or 0.0,
            self.compliance.optional(),
        )
