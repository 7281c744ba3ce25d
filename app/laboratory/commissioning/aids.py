"""What the person who commissions a rig brings to it: a weight, a gauge block and a dummy specimen."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from app.config.commissioning import Standing, Step
from app.config.programme import Programme, Wave
from app.config.rig import Rig
from evaluation.findings import Finding

GRAVITY_M_PER_S2 = 9.81  # within 0.05 % throughout the Netherlands, Belgium and most of Germany
STEEL_MODULUS_MPA = 205_000.0
STATIC_ONLY_HZ = (0.5,)  # slow enough for any frame that cycles, and fast enough to time a lag
LEAST_TEST_FORCE_N = 200.0
LEAST_LENGTH_MM = 2.0
_USUAL_TEST_FORCE_N = 2000.0  # well below the yield of a 3.15 mm crop wire, should that be the dummy
_MOST_SHARE_OF_LIMIT = 0.7  # leaves room for the guard above the test force


@dataclass(frozen=True)
class Aids:
    """With `by_frame`, the frame applies the known load or length, and a reference instrument gives its value."""

    test_force_n: float = _USUAL_TEST_FORCE_N
    load_n: float = 0.0
    length_mm: float = 0.0
    by_frame: bool = False
    reference: str = ""
    dummy_length_mm: float = 0.0
    dummy_diameter_mm: float = 0.0
    frequencies_hz: tuple[float, ...] = STATIC_ONLY_HZ
    static_only: bool = False  # then only the lag is judged

    @property
    def dummy_mm_per_n(self) -> float:
        """L / (E A) of a round steel bar. 0 while its size is not given."""
        area_mm2 = math.pi * self.dummy_diameter_mm**2 / 4
        return self.dummy_length_mm / (STEEL_MODULUS_MPA * area_mm2) if area_mm2 else 0.0


def most_test_force_n(rig: Rig) -> float:
    frame, cell = rig.frame_settings(), rig.sensor_settings()["load_cell"]
    limits = [rig.force_limit().value, max(map(abs, cell.span)), *([frame.max_force_n] if frame else [])]
    return math.floor(_MOST_SHARE_OF_LIMIT * min(limits))


def usual_test_force_n(rig: Rig) -> float:
    return min(_USUAL_TEST_FORCE_N, most_test_force_n(rig))


def frequencies_of(programmes: Iterable[Programme], rig: Rig) -> tuple[float, ...]:
    """All that these programmes use, as far as the frame can make them."""
    frame = rig.frame_settings()
    fastest_hz = frame.abilities.max_frequency_hz if frame else 0.0
    used = {a.frequency_hz for each in programmes for _, a in each.actions() if isinstance(a, Wave)}
    return tuple(sorted(hz for hz in used if hz <= fastest_hz)) or (min(*STATIC_ONLY_HZ, fastest_hz),)


def moves(step: Step, aids: Aids) -> bool:
    if step in (Step.KNOWN_LOAD, Step.KNOWN_LENGTH):
        return aids.by_frame
    return step != Step.INSTRUMENTS


def why_not_yet(step: Step, standing: Standing) -> Finding | None:
    """A step that relies on a reading waits until that reading is proven."""
    early = (Step.KNOWN_LOAD, Step.KNOWN_LENGTH, Step.UNDER_LOAD)
    first = Step.INSTRUMENTS if step in early else Step.UNDER_LOAD
    if step == Step.INSTRUMENTS or standing.state_of(first) == "passed":
        return None
    return Finding("The step '{step}' must pass first.", step=first.title_text)


def shares_its_cell(rig: Rig) -> bool:
    """Whether the load cell's reading comes from the frame's controller. Two inputs of one logger are two cells."""
    frame, cell = rig.frame_settings(), rig.sensor_settings()["load_cell"]
    if frame is None or frame.port != cell.port or frame.device[1] != cell.device[1]:
        return False
    return frame.driver != cell.driver or getattr(frame, "input", None) == getattr(cell, "input", None)
