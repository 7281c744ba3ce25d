"""Keyence GT2 contact sensors behind a DL-RS1A unit: one ASCII request gives the value of every amplifier."""

import re
from collections.abc import Sequence
from typing import Any

from pydantic import Field

from drivers.errors import RigFault
from drivers.filters import Filter
from drivers.link import Links
from drivers.polling import Invalid, PolledDisplacementSettings, PolledSensor
from drivers.roles import DisplacementSensor, Identity, InstrumentSettings

ERROR_BITS, RESPONSE_TIME, MULTIPLIER = "006", "103", "111"
CALCULATION, DETECTION, DIRECTION, RESOLUTION = "100", "101", "110", "113"
RESPONSE_TIMES_S = (
    0.003,
    0.005,
    0.01,
    0.1,
    0.5,
    1.0,
)  # of the H and A heads; a P head takes four times as long
FACTORY_RESPONSE = 3
LONGEST_MM = 199.9999  # anything larger is a code
_PROCESSING_S = 0.004
_COARSEST_RESOLUTION = 2  # 0.01 mm
_ERRORS = {
    "00": "unknown command",
    "02": "no contact with the amplifier",
    "22": "no such setting",
    "29": "check the line settings",
    "65": "no such amplifier",
}
_CODES = {"+999.9999": "above its range", "-999.9999": "below its range", "-999.9998": "no value yet"}


class Gt2Settings(PolledDisplacementSettings):
    baud: int = Field(default=9600, gt=0)
    amplifier: int = Field(default=0, ge=0, le=14)

    @property
    def bus(self) -> str:
        return "DL-RS1A"

    @property
    def source(self) -> object:
        return self.amplifier

    @property
    def step(self) -> float:
        return 0.001

    def poll_s(self, tables: Sequence[InstrumentSettings]) -> float:
        amplifiers = 1 + max(table.amplifier for table in tables if isinstance(table, Gt2Settings))
        return (8 + 10 * amplifiers) * (self.data_bits + 4) / self.baud + _PROCESSING_S


class Gt2(PolledSensor[list[str]], DisplacementSensor):
    settings_type = Gt2Settings

    def __init__(self, key: str, settings: Gt2Settings, links: Links) -> None:
        super().__init__(key, settings, links)
        self._amplifier = settings.amplifier

    def open(self) -> Identity:
        self.link.open()
        self._amplifiers = len(self._ask("M0"))
        if self._amplifier >= self._amplifiers:
            raise RigFault(
                "identity",
                f"{self.key}.amplifier: the unit has {self._amplifiers} amplifier(s), counted from 0.",
            )
        if errors := self._setting(ERROR_BITS):
            raise RigFault(
                "refused", f"{self.key}: its amplifier reports error {errors:05.0f}. See its display."
            )
        if (multiplier := self._setting(MULTIPLIER)) != 1:
            raise RigFault(
                "identity", f"{self.key}: its amplifier multiplies by {multiplier:g}. Set that to 1."
            )
        self._check_processing()
        if (response := int(self._setting(RESPONSE_TIME))) > FACTORY_RESPONSE:
            raise RigFault(
                "identity",
                f"{self.key}: its response time is 500 ms or more. Set it to 10 ms or less on its amplifier.",
            )
        self.built_in_filter = Filter.average(response_s := RESPONSE_TIMES_S[response])
        slow = f"{self.key}: its response time is 100 ms or more, so it lags. Set it to 10 ms or less on its amplifier."
        settings = {
            "response time": f"{1000 * response_s:g} ms",
            "direction": "reversed" if self._setting(DIRECTION) else "normal",
        }
        return Identity(
            "Keyence GT2 with DL-RS1A", warnings=(slow,) * (response == FACTORY_RESPONSE), settings=settings
        )

    def ask(self, channels: Sequence[Any]) -> list[str]:
        return self._ask("M0")

    def value(self, answer: list[str]) -> float:
        if len(answer) != self._amplifiers or any(len(field) != 9 for field in answer):
            raise Invalid(
                "a damaged reply"
            )  # there is no checksum, and no value may pass for its neighbour's
        field = answer[self._amplifier]
        if not re.fullmatch(r"[-+]\d{3}\.\d{4}", field, re.ASCII) or abs(float(field)) > LONGEST_MM:
            raise Invalid(_CODES.get(field, "amplifier error"))
        return float(field)

    def _check_processing(self) -> None:
        """Only a main unit has a calculation mode."""
        if not self._amplifier and self._setting(CALCULATION):
            raise RigFault(
                "identity",
                f"{self.key}: its amplifier calculates with other heads. Set its calculation mode to off.",
            )
        if self._setting(DETECTION):
            raise RigFault(
                "identity",
                f"{self.key}: its amplifier holds a peak or bottom. Set its detection mode to standard.",
            )
        if self._setting(RESOLUTION) > _COARSEST_RESOLUTION:
            raise RigFault(
                "identity",
                f"{self.key}: its amplifier rounds to 0.1 mm. Set its display resolution to 0.001.",
            )

    def _setting(self, number: str) -> float:
        data = self._ask(f"SR,{self._amplifier:02d},{number}")[0]
        if not re.fullmatch(r"\d+(\.\d+)?", data, re.ASCII):
            raise RigFault(
                "identity", f"{self.key}.driver: data number {number} is {data!r}, unlike a GT2's."
            )
        return float(data)

    def _ask(self, request: str) -> list[str]:
        """The fields that follow the repeated request."""
        reply = re.compile(rf"(?:ER,{request[:2]},(\d\d)|{request},([^\r\n]*))\r\n".encode())
        with self.link.lock:
            self.link.read()
            self.link.write(f"{request}\r\n".encode())
            found = reply.search(self.link.read_until(reply.search) or b"")
        if found is None:
            raise self.link.no_answer(self.key, " as a DL-RS1A")
        if code := (found[1] or b"").decode():
            meaning = _ERRORS.get(code, "see its manual")
            raise RigFault("refused", f"{self.key}: {request} gave error {code} ({meaning}).")
        return found[2].decode("latin-1").split(",")


ROLES = {"displacement": Gt2}
