"""An impactor that falls on the virtual load cell."""

import math
from dataclasses import dataclass

import numpy as np

from drivers.virtual.dynamics import Array
from drivers.virtual.machine import Machine, Trace
from drivers.virtual.world import World

_STEP_S = 2e-5
# Duration and rebound that give the pulses which B-92-1218 measured on a rigid target: 12, 32 and 27 kN.
_IMPACTORS = {"glass-bead bag": (0.033, 0.36), "sandbag": (0.012, 0.88), "lead-shot bag": (0.020, 0.57)}
_IMPACTORS["hard ball"] = (0.003, 0.5)  # invented: no source gives its pulse


@dataclass(frozen=True)
class HalfSine:
    start_s: float
    duration_s: float
    impulse_n_s: float

    @property
    def peak_n(self) -> float:
        return math.pi / 2 * self.impulse_n_s / self.duration_s


class Anvil(Machine):
    """Takes the place of the frame: the pulse is all that the load cell feels."""

    pulse: HalfSine

    def advance(self, time_s: Array) -> Trace:
        phase = (time_s - self.pulse.start_s) / self.pulse.duration_s
        force_n = np.where((phase > 0) & (phase < 1), self.pulse.peak_n * np.sin(math.pi * phase), 0.0)
        self.force_n = float(force_n[-1])
        return Trace(time_s, force_n, np.zeros_like(time_s), np.zeros_like(time_s))


def release(world: World, impactor: str, mass_kg: float, height_m: float, after_s: float) -> None:
    """No two drops are quite alike: the seed varies the duration by up to 3 %."""
    duration_s, rebound = _IMPACTORS.get(impactor, _IMPACTORS["glass-bead bag"])
    duration_s *= world.rng("drop").uniform(0.97, 1.03)
    impulse_n_s = (1 + rebound) * mass_kg * math.sqrt(2 * 9.81 * height_m)
    with world.lock:
        anvil = Anvil(world.machine.specimen, world.settings, 0.0, world.flaws)
        anvil.pulse = HalfSine(world.now_s + after_s, duration_s, impulse_n_s)
        world.machine, world.step_s = anvil, _STEP_S
