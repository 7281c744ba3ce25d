"""A wire with its connectors. What it knows of itself is the hidden truth that tests compare results with."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from drivers.virtual.dynamics import Array
from drivers.virtual.settings import VirtualSettings

_SEATING_FORCE_N = 480.0  # 95 % of the seating is done by 1000 N
_YEAR_OF_RELOADING_N = 134_390.0  # the sum of all force increases in one year of the TNO spectrum
_FADING_YEARS, _STEADY_SHARE, _LIFE_YEARS = 4.0, 0.15, 30.0
_UNBREAKABLE_N = 1e6
_CREEP_FORCE_N, _CREEP_START_S = (
    3000.0,
    10.0,
)  # at this force it creeps `creep_mm` in every tenfold of this time


@dataclass(frozen=True)
class WireModel:
    """What the virtual rig needs to know of the wire that is mounted."""

    limit_n: float = 2774.0
    mean_strength_n: float = 4728.0
    cov: float = 0.014
    compliance_mm_per_n: float = 3.2e-4
    length_mm: float = 500.0


class Response(NamedTuple):
    """What a force history would do to the specimen, at each of its instants."""

    force_n: Array
    years: Array
    loaded_s: Array | None
    slip_mm: Array
    lasting_mm: Array


@dataclass
class Specimen:
    """`stick_slip_n` holds the forces at which it has yet to jump. `loaded_s` is its time under load, for creep."""

    strength_n: float
    yield_n: float
    seating_mm: float
    cyclic_mm: float
    plastic_mm: float
    compliance_mm_per_n: float
    life_years: float | None = None
    highest_n: float = 0.0
    years: float = 0.0
    broken: bool = False
    creep_mm: float = 0.0
    loaded_s: float = 0.0
    stick_slip_n: Sequence[float] = ()
    stick_slip_drop: float = 0.0
    jumped_mm: float = 0.0
    slides_at_n: float | None = None
    slide_mm: float = 1.0
    sliding: bool = False
    slid_mm: float = 0.0

    @classmethod
    def draw(cls, wire: WireModel, settings: VirtualSettings, rng: np.random.Generator) -> "Specimen":
        strength, seating, cyclic, yielding, ductility = np.clip(rng.normal(size=5), -2.5, 2.5).tolist()
        weak, slipping = settings.connector == "weak", settings.connector == "slipping"

        def chosen(stated: float | None, drawn: float) -> float:
            return drawn if stated is None else stated

        mean_n = 1.08 * wire.limit_n if weak else wire.mean_strength_n
        return cls(
            strength_n=chosen(settings.strength_n, mean_n * (1 + (0.04 if weak else wire.cov) * strength)),
            yield_n=chosen(settings.yield_n, wire.limit_n * (1.2 + 0.015 * yielding)),
            seating_mm=chosen(settings.seating_mm, (21.0 if slipping else 9.0) + 1.2 * seating),
            cyclic_mm=chosen(settings.cyclic_slip_mm, (16.0 if slipping else 3.5) + 0.5 * cyclic),
            plastic_mm=0.0 if weak else min(wire.length_mm, 800) * (0.05 + 0.005 * ductility),
            compliance_mm_per_n=wire.compliance_mm_per_n,
            life_years=settings.breaks_after_years,
            creep_mm=settings.creep_mm,
            stick_slip_n=sorted(settings.stick_slip_n),
            stick_slip_drop=settings.stick_slip_drop,
            slides_at_n=settings.slides_at_n,
            slide_mm=settings.slide_mm,
        )

    @classmethod
    def dummy(cls, compliance_mm_per_n: float) -> "Specimen":
        return cls(_UNBREAKABLE_N, _UNBREAKABLE_N, 0.0, 0.0, 0.0, compliance_mm_per_n)

    @property
    def outcome(self) -> Literal["broke", "slid out", "not failed"]:
        return "broke" if self.broken else "slid out" if self.sliding else "not failed"

    @property
    def parted(self) -> bool:
        """Whether nothing joins the grips any more."""
        return self.broken or self.slid_mm >= self.slide_mm

    @property
    def slip_mm(self) -> float:
        return float(self._slip(self.highest_n, self.years, self.loaded_s))

    @property
    def lasting_mm(self) -> float:
        """How much longer it has become, unloaded."""
        return self.slip_mm + float(self.plastic(self.highest_n))

    @property
    def next_event_n(self) -> float:
        """The force at which it next jumps, starts to slide, or breaks."""
        if self.sliding:
            return math.inf
        return min(self.strength_n, self.slides_at_n or math.inf, *self.stick_slip_n[:1])

    def seating(self, highest_n: Any) -> Any:
        """Slip while the wire beds into the clamps, by the highest force so far."""
        share = highest_n / _SEATING_FORCE_N
        return -self.seating_mm * np.expm1(-share * np.sqrt(share))

    def cyclic_slip(self, years: Any) -> Any:
        """Slip from cycling: most of it dies away, a little goes on."""
        fading = -np.expm1(-years / _FADING_YEARS)
        return self.cyclic_mm * ((1 - _STEADY_SHARE) * fading + _STEADY_SHARE * years / _LIFE_YEARS)

    def plastic(self, highest_n: Any) -> Any:
        if self.strength_n <= 1.02 * self.yield_n:
            return 0.0
        return (
            self.plastic_mm
            * (np.maximum(highest_n - self.yield_n, 0) / (self.strength_n - self.yield_n)) ** 2.5
        )

    def nears_its_end(self, rise_n: float) -> bool:
        """Whether reloading by so much in all could use up its life."""
        return self.life_years is not None and self.years + rise_n / _YEAR_OF_RELOADING_N >= self.life_years

    def _slip(self, highest_n: Any, years: Any, loaded_s: Any) -> Any:
        slip = self.seating(highest_n) + self.jumped_mm + self.slid_mm + self.cyclic_slip(years)
        return slip + self.creep_mm * np.log10(1 + loaded_s / _CREEP_START_S) if self.creep_mm else slip

    def _grip_n(self, slid_mm: Any) -> Any:
        """What the clamp still holds of a wire that is sliding out of it."""
        return (self.slides_at_n or 0.0) * (1 - (slid_mm / self.slide_mm) ** 2)

    def response(self, force_n: Array, before_n: float, step_s: float) -> Response:
        """Changes nothing: `undergo` does."""
        highest: Any = self.highest_n
        rises = force_n - np.concatenate(([before_n], force_n[:-1]))
        if force_n.max() > self.highest_n:
            highest = np.maximum.accumulate(np.maximum(force_n, self.highest_n))
            rises -= np.diff(highest, prepend=self.highest_n)  # a first loading seats, and does not wear
        years = self.years + np.maximum(rises, 0).cumsum() / _YEAR_OF_RELOADING_N
        loaded_s = (
            self.loaded_s + ((force_n / _CREEP_FORCE_N) ** 2).cumsum() * step_s if self.creep_mm else None
        )
        slip = self._slip(highest, years, loaded_s)
        return Response(force_n, years, loaded_s, slip, slip + self.plastic(highest))

    def uneventful(self, response: Response) -> int:
        """For how many instants nothing sudden happens."""
        events = response.force_n >= self.next_event_n
        if self.life_years is not None:
            events |= response.years >= self.life_years
        return int(events.argmax()) if events.any() else len(events)

    def undergo(self, response: Response, count: int) -> None:
        """Take the wear of the first `count` instants."""
        if count:
            self.highest_n = max(self.highest_n, float(response.force_n[:count].max()))
            self.years = float(response.years[count - 1])
            if response.loaded_s is not None:
                self.loaded_s = float(response.loaded_s[count - 1])

    def give_way(self, force_n: float, series_mm_per_n: float) -> None:
        """Jump, start to slide or break, whichever is due at this force. Short of all those, its life is over."""
        due_n = self.next_event_n
        if force_n < due_n or due_n == self.strength_n:
            self.broken = True
            return
        self.highest_n = max(self.highest_n, due_n)
        if due_n == self.slides_at_n:
            self.sliding = True
        else:
            self.jumped_mm += self.stick_slip_drop * due_n * (self.compliance_mm_per_n + series_mm_per_n)
            self.stick_slip_n = self.stick_slip_n[1:]

    def extension_at(self, force_n: Array, series_mm_per_n: float) -> Array:
        """The stretch that a force history needs, with a spring in series. Infinite where the clamp cannot hold it."""
        elastic = (self.compliance_mm_per_n + series_mm_per_n) * force_n
        if self.sliding:
            return np.where(force_n > self._grip_n(self.slid_mm), math.inf, elastic + self.lasting_mm)
        highest = np.maximum.accumulate(np.maximum(force_n, self.highest_n))
        extension: Array = elastic + self._slip(highest, self.years, self.loaded_s) + self.plastic(highest)
        return extension

    def force_at(self, extension_mm: Array, series_mm_per_n: float) -> tuple[Array, Array]:
        """The force when stretched along a path with a spring (the frame) in series, and how far it slides on."""
        compliance = self.compliance_mm_per_n + series_mm_per_n
        if self.sliding:
            slides = np.linspace(0.0, self.slide_mm - self.slid_mm, 200)
            forces = self._grip_n(self.slid_mm + slides)
            curve = np.maximum.accumulate(compliance * forces + self.lasting_mm + slides)
        else:
            forces = np.linspace(self.highest_n, self.strength_n * 1.001, 600)
            curve = self.extension_at(forces, series_mm_per_n)
        farthest = np.maximum.accumulate(np.maximum(extension_mm, curve[0]))
        force = np.maximum(np.interp(farthest, curve, forces) - (farthest - extension_mm) / compliance, 0)
        return force, np.interp(farthest, curve, slides) if self.sliding else np.zeros(len(force))
