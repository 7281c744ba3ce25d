"""Types a calibration certificate into a record."""

import re
from collections.abc import Callable
from contextlib import suppress

from PySide6.QtWidgets import QLineEdit, QPlainTextEdit

from app.config.calibration import Calibration
from app.config.rig import Rig
from app.config.rig_editing import put_to_use
from app.config.toml_file import explained
from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.numbers import NumberField, as_typed
from app.gui.widgets import Choice, column, form, label, row
from app.gui.wording import instrument_name
from app.typed_values import parse_date, parse_number


class RecordForm(Dialog):
    """`record` is the one to change, or None. `saved` gets a sentence on what was done."""

    def __init__(self, context: Context, record: Calibration | None, saved: Callable[[str], object]) -> None:
        tr = context.tr
        super().__init__(tr, tr("Calibration record"), width=860)
        self._context, self._record, self._saved = context, record, saved
        self._rig: Rig | None = None
        with suppress(BadInput):  # Set up says what is wrong with it
            self._rig = Rig.load(context.rig)

        self.name, self.serial, self.sensor, self.certificate, self.date, self.due = (
            QLineEdit(str(getattr(record, key, "")))
            for key in ("name", "serial_number", "sensor", "certificate", "date", "due")
        )
        self.absolute, self.share, self.grade = (
            NumberField(tr, getattr(record, key, None), least=1e-9)
            for key in ("uncertainty", "uncertainty_percent", "accuracy_class")
        )
        self.unit = Choice([(tr("Force (N)"), "N"), (tr("Displacement (mm)"), "mm")], record and record.unit)
        self.use = Choice()
        pairs = [(point.indicated, point.reference) for point in record.points] if record else []
        text = "\n".join("\t".join(as_typed(tr, value) for value in pair) for pair in pairs)
        self.points = QPlainTextEdit(text, tabChangesFocus=True)
        self.points.setAccessibleName(tr("Calibration points"))
        self.name.setEnabled(record is None)
        self.unit.setEnabled(record is None)
        self.serial.setPlaceholderText(tr("as the instrument reports it"))
        self.sensor.setPlaceholderText(tr("the load cell or head behind it"))
        for field in (self.date, self.due):
            field.setPlaceholderText("31-01-2026")
        self.unit.currentIndexChanged.connect(lambda _: self._offer_sensors())
        self._offer_sensors()

        facts = form(
            (tr("Name"), self.name),
            (tr("Measures"), self.unit),
            (tr("Serial number"), self.serial),
            (tr("Sensor"), self.sensor),
            (tr("Certificate"), self.certificate),
            (tr("Date"), self.date),
            (tr("Due"), self.due),
            (tr("Uncertainty (N or mm)"), self.absolute),
            (tr("Uncertainty (%)"), self.share),
            (tr("Class"), self.grade),
            (tr("Use for"), self.use),
        )
        about = tr(
            "One point a line: the reading without this record, then the reference. Paste two columns from a "
            "spreadsheet, or leave it empty to correct nothing. Uncertainties are expanded, k = 2."
        )
        points = column(
            label(tr("Calibration points"), "heading"), self.points, label(about, "muted", wrap=True)
        )
        both = row(facts, points, spacing=24)
        both.setStretch(0, 4)
        both.setStretch(1, 3)
        self.body.addLayout(both)
        self.add_button(tr("Save"), self._save, primary=True)

    def _offer_sensors(self) -> None:
        tr, rig = self._context.tr, self._rig
        options: list[tuple[str, str | None]] = [(tr("leave the rig as it is"), None)]
        if rig and not rig.shipped:
            keys = [
                key for key in rig.sensor_settings() if (key == "load_cell") == (self.unit.value() == "N")
            ]
            options += [(f"{rig.name}: {instrument_name(tr, key)}", key) for key in keys]
        self.use.fill(options)

    def _typed_points(self) -> list[dict[str, float]]:
        tr, points = self._context.tr, []
        for line in filter(str.strip, self.points.toPlainText().splitlines()):
            cells = re.split(r"[\t;]+" if re.search(r"[\t;]", line.strip()) else r",?\s+", line.strip())
            if len(cells) != 2:
                raise BadInput(tr("'{text}' is not two numbers.", text=line.strip()))
            points.append({"indicated": parse_number(tr, cells[0]), "reference": parse_number(tr, cells[1])})
        return points

    def _typed(self) -> Calibration:
        tr = self._context.tr
        for field in (self.name, self.serial, self.certificate, self.date, self.due):
            if not field.text().strip():
                field.setFocus()
                raise BadInput(tr("{field}: fill this in.", field=field.accessibleName()))
        if self.absolute.optional() is None and self.share.optional() is None:
            raise BadInput(tr("{field}: fill this in.", field=tr("Uncertainty")))
        with explained(self.name.text().strip()):
            return Calibration.model_validate(
                {
                    "name": self.name.text().strip(),
                    "description": self._record.description if self._record else "",
                    "unit": self.unit.value(),
                    "serial_number": self.serial.text(),
                    "sensor": self.sensor.text().strip(),
                    "certificate": self.certificate.text(),
                    "date": parse_date(tr, self.date.text()),
                    "due": parse_date(tr, self.due.text()),
                    "uncertainty": self.absolute.optional(),
                    "uncertainty_percent": self.share.optional(),
                    "accuracy_class": self.grade.optional(),
                    "points": self._typed_points(),
                }
            )

    def _save(self) -> None:
        context, record, key = self._context, self._typed(), self.use.value()
        if self._record:
            record.replace_file(Calibration.locate(record.name))
        else:
            record.save()
        done = context.tr("Saved {name}", name=record.name)
        if self._rig and key:
            done = context.tr(put_to_use(record.name, self._rig, key))
        context.machine.release()  # it may still read through the record that was replaced
        context.requests.reload_config.emit()
        self._saved(done)
