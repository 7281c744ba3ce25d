"""Numbers and times as the window shows them, and the field for typing a number."""

import math

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit

from app.errors import BadInput
from app.gui.widgets import restyle
from app.language import Translator
from app.typed_values import parse_number

NOTHING = "–"


def as_typed(tr: Translator, value: float | None) -> str:
    return "" if value is None else tr.format_field(value, ".10g")


def figure(tr: Translator, value: float | None, decimals: int = 0, unit: str = "") -> str:
    """A dash for what is unknown, and never a minus zero."""
    if value is None or not math.isfinite(value):
        return NOTHING
    return f"{tr.number(round(value, decimals) + 0.0, decimals)} {unit}".rstrip()


def clock(tr: Translator, seconds: float, decimals: int = 0) -> str:
    """7:31:05, or 0:42.25."""
    minutes, rest = divmod(round(abs(seconds), decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    head = f"{hours}:{minutes:02d}" if hours else str(minutes)
    return f"{'-' if seconds < 0 else ''}{head}:{'0' if rest < 10 else ''}{tr.number(rest, decimals)}"


def duration(tr: Translator, seconds: float) -> str:
    if seconds < 10:
        return f"{tr.number(seconds, 1)} s"
    if seconds < 120:
        return f"{round(seconds)} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return tr("{h} h {m} min", h=hours, m=minutes) if hours else f"{minutes} min"


class NumberField(QLineEdit):
    """`value()` raises BadInput, naming the field, for what is no number or is out of range."""

    def __init__(
        self,
        tr: Translator,
        value: float | None = None,
        *,
        least: float = -math.inf,
        most: float = math.inf,
        whole: bool = False,
    ) -> None:
        super().__init__(as_typed(tr, value))
        self._translator, self._least, self._most, self._whole = tr, least, most, whole
        self.setAlignment(Qt.AlignmentFlag.AlignLeft)
        self.textChanged.connect(self._mark)

    def set_value(self, value: float | None) -> None:
        self.setText(as_typed(self._translator, value))

    def optional(self) -> float | None:
        """None if the field is empty."""
        return self.value() if self.text().strip() else None

    def value(self) -> float:
        tr = self._translator
        try:
            if not self.text().strip():
                raise BadInput(tr("Enter a number."))
            value = parse_number(tr, self.text(), whole=self._whole)
            if value < self._least:
                raise BadInput(tr("It must be at least {least:g}.", least=self._least))
            if value > self._most:
                raise BadInput(tr("It must be at most {most:g}.", most=self._most))
        except BadInput as error:
            raise BadInput(f"{self.accessibleName()}: {error}".removeprefix(": ")) from None
        return value

    def _mark(self) -> None:
        try:
            self.optional()
        except BadInput:
            restyle(self, "wrong", True)
        else:
            restyle(self, "wrong", False)
