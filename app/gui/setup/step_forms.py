"""What the window says about each step of a commissioning, and what it asks for."""

from dataclasses import replace

from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from app.config.commissioning import Step
from app.config.programme import Programme
from app.config.rig import Rig
from app.gui.numbers import NumberField
from app.gui.widgets import Choice, form
from app.laboratory.commissioning import aids
from app.laboratory.commissioning.aids import Aids
from app.language import Translator


def about(tr: Translator, step: Step) -> str:
    return {
        Step.INSTRUMENTS: tr("Each instrument names itself, and is listened to for a second. Nothing moves."),
        Step.KNOWN_LOAD: tr(
            "This finds a wrong sensitivity or sign. Hang 20 kg or more, or let the frame pull on a reference gauge."
        ),
        Step.KNOWN_LENGTH: tr(
            "This finds a wrong scale or sign. Use a gauge block, or take out the specimen and measure a move of the frame."
        ),
        Step.UNDER_LOAD: tr(
            "Mount a plain steel bar, slack, as a dummy. The frame pulls on it twice. Its own stretch is taken off."
        ),
        Step.RESPONSE: tr(
            "This finds a filter that hides peaks. While the dummy is cycled, the load cell is compared with the frame's."
        ),
        Step.STOP: tr("The frame pulls on the dummy, and is told to stop on the way."),
        Step.WATCHDOG: tr(
            "The frame holds a load on the dummy, and the PC falls silent, as if it had failed."
        ),
        Step.EMERGENCY_STOP: tr(
            "The frame pulls slowly on the dummy. When you are told to, you have 20 seconds to press the emergency stop."
        ),
    }[step]


class AidsForm(QWidget):
    """One form for all steps, so that what was typed stays. Each step shows the rows that it needs."""

    def __init__(self, tr: Translator, rig: Rig, programmes: list[Programme]) -> None:
        super().__init__()
        self._step, self._frequencies_hz = Step.INSTRUMENTS, aids.frequencies_of(programmes, rig)
        framed = rig.frame is not None
        by_frame = [(tr("the frame, with a reference gauge"), True)] * framed
        self.load_by = Choice([(tr("a weight"), False), *by_frame])
        self.length_by = Choice([(tr("a gauge block"), False), *by_frame])
        self.mass, self.length = (
            NumberField(tr, least=0.1),
            NumberField(tr, least=aids.LEAST_LENGTH_MM, most=100),
        )
        self.reference = QLineEdit(maxLength=80, placeholderText=tr("its number, for the record"))
        most_n = aids.most_test_force_n(rig)
        self.force = NumberField(tr, aids.usual_test_force_n(rig), least=aids.LEAST_TEST_FORCE_N, most=most_n)
        self.dummy_length = NumberField(tr, least=1, most=5000)
        self.dummy_diameter = NumberField(tr, least=1, most=200)
        cycling = tr("cycles up to {hz:g} Hz", hz=max(self._frequencies_hz))
        self.use = Choice([(cycling, False), (tr("static pulls only"), True)])
        self._form: QFormLayout = form(
            (tr("Load applied by"), self.load_by),
            (tr("Length applied by"), self.length_by),
            (tr("Mass of the weight (kg)"), self.mass),
            (tr("Known length (mm)"), self.length),
            (tr("Reference"), self.reference),
            (tr("Dummy's free length (mm)"), self.dummy_length),
            (tr("Dummy's diameter (mm)"), self.dummy_diameter),
            (tr("The rig is meant for"), self.use),
            (tr("Test force (N)"), self.force),
        )
        self._fields = [
            *(self.load_by, self.length_by, self.mass, self.length, self.reference),
            *(self.dummy_length, self.dummy_diameter, self.use, self.force),
        ]
        self.setProperty("role", "clear")
        self.setLayout(self._form)
        self.setMaximumWidth(560)
        self.load_by.currentIndexChanged.connect(lambda _: self.show_for(self._step))

    def _needed(self) -> list[QWidget]:
        rows: dict[Step, list[QWidget]] = {
            Step.INSTRUMENTS: [],
            Step.KNOWN_LOAD: [
                self.load_by,
                self.force if self.load_by.value() else self.mass,
                self.reference,
            ],
            Step.KNOWN_LENGTH: [self.length_by, self.length, self.reference],
            Step.UNDER_LOAD: [self.dummy_length, self.dummy_diameter, self.force],
            Step.RESPONSE: [self.use, self.force],
        }
        return rows.get(self._step, [self.force])

    def show_for(self, step: Step) -> None:
        self._step = step
        for field in self._fields:
            self._form.setRowVisible(field, field in self._needed())

    def aids(self) -> Aids:
        """Raises BadInput."""
        needed = self._needed()

        def number(field: NumberField) -> float:
            return field.value() if field in needed else 0.0

        given = Aids(
            load_n=number(self.mass) * aids.GRAVITY_M_PER_S2,
            length_mm=number(self.length),
            dummy_length_mm=number(self.dummy_length),
            dummy_diameter_mm=number(self.dummy_diameter),
            test_force_n=number(self.force),
            by_frame=any(choice in needed and choice.value() for choice in (self.load_by, self.length_by)),
            reference=self.reference.text().strip() if self.reference in needed else "",
            static_only=self.use.value(),
        )
        if given.static_only:
            return replace(given, frequencies_hz=(min(*aids.STATIC_ONLY_HZ, max(self._frequencies_hz)),))
        return replace(given, frequencies_hz=self._frequencies_hz)
