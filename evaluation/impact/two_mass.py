"""Mass m1 arrives at speed v and pushes, through spring k1, on mass m2, which rests on spring k2.

There is no gravity, and k1 never pulls. The motion is linear between a touch and a parting, so each such phase is
solved exactly, and only the moments that end it are searched for.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from evaluation.signals.samples import Floats

_STEPS_PER_PERIOD = 200
_CHUNK = 512
_MOST_CHUNKS = 4000
Motion = Callable[[Floats], Floats]  # times from the phase's start, to rows x1, x2, v1, v2


class OutOfRange(ValueError):
    """The two masses vibrate on scales too far apart to follow."""


@dataclass(frozen=True)
class Collision:
    m1_kg: float
    k1_n_per_m: float
    v_m_per_s: float
    m2_kg: float
    k2_n_per_m: float

    @property
    def energy_j(self) -> float:
        return self.m1_kg * self.v_m_per_s**2 / 2

    @property
    def omega2(self) -> float:
        return math.sqrt(self.k2_n_per_m / self.m2_kg)

    @property
    def inelastic_share(self) -> float:
        """M/(M + 1): what is left of the energy once the two move as one."""
        return self.m1_kg / (self.m1_kg + self.m2_kg)

    @property
    def full_transfer_n(self) -> float:
        return math.sqrt(2 * self.energy_j * self.k2_n_per_m)

    @property
    def inelastic_n(self) -> float:
        return self.full_transfer_n * math.sqrt(self.inelastic_share)

    @property
    def rigid_target_n(self) -> float:
        return self.v_m_per_s * math.sqrt(self.m1_kg * self.k1_n_per_m)


@dataclass(frozen=True)
class Response:
    """The report's figures hold at the first maximum of m2's deflection. A later one can be higher.

    The contact force is the largest until then. The report's appendices print `first_contact_peak_n` in its place.
    """

    internal_force_n: float
    contact_force_n: float
    energy_j: float
    k: float
    t_max_s: float
    highest_internal_n: float
    highest_contact_n: float
    first_contact_peak_n: float
    time_s: Floats
    contact_n: Floats
    internal_n: Floats


def shoulder_stiffness_n_per_m(mass_kg: float, speed_m_per_s: float) -> float:
    """Struck's fit: accurate up to 1.5 m/s, and used up to 2.6 m/s."""
    return mass_kg * (-141 + 1144 * speed_m_per_s)


def respond(collision: Collision) -> Response:
    """Follows the blow until m1 has left for good."""
    k1, k2 = collision.k1_n_per_m, collision.k2_n_per_m
    times, states, first = [], [], None
    for start_s, motion, time_s in _stretches(collision):
        state = motion(time_s)
        if first is None and (turned := np.flatnonzero(state[3, 1:] < -1e-9 * collision.v_m_per_s)).size:
            at_s = _crossing(motion, lambda rows: -rows[3], *time_s[turned[0] : turned[0] + 2])
            first = start_s + at_s, motion(np.array([at_s]))[:, 0]
        times.append(start_s + time_s)
        states.append(state[:2])
    assert first is not None
    t_max_s, (x1_m, x_m, _, _) = first
    time_s, (x1, x2) = np.concatenate(times), np.concatenate(states, axis=1)
    contact_n, internal_n = k1 * np.maximum(x1 - x2, 0), k2 * x2
    return Response(
        internal_force_n=float(k2 * x_m),
        contact_force_n=float(max(contact_n[time_s <= t_max_s].max(), k1 * (x1_m - x_m))),
        energy_j=float(k2 * x_m**2 / 2),
        k=float(x_m * collision.omega2 * collision.m2_kg / (collision.v_m_per_s * collision.m1_kg)),
        t_max_s=float(t_max_s),
        highest_internal_n=float(max(np.abs(internal_n).max(), k2 * x_m)),
        highest_contact_n=float(max(contact_n.max(), k1 * (x1_m - x_m))),
        first_contact_peak_n=float(contact_n[(np.diff(contact_n) < -1e-9 * contact_n.max()).argmax()]),
        time_s=time_s,
        contact_n=contact_n,
        internal_n=internal_n,
    )


def _stretches(collision: Collision) -> Iterator[tuple[float, Motion, Floats]]:
    """Each is the start of its phase, the motion in that phase, and instants from that start."""
    state, touching = np.array([0.0, 0.0, collision.v_m_per_s, 0.0]), True
    start_s = from_s = 0.0
    motion, omega = _together(collision, state)
    for _ in range(_MOST_CHUNKS):
        time_s = from_s + np.arange(_CHUNK + 1) * (2 * math.pi / omega / _STEPS_PER_PERIOD)

        def beyond(rows: Floats, sign: int = -1 if touching else 1) -> Floats:
            return np.asarray(sign * (rows[0] - rows[1]))

        rows = motion(time_s)
        if (changed := np.flatnonzero(beyond(rows)[1:] > 0)).size:
            end_s = _crossing(motion, beyond, *time_s[changed[0] : changed[0] + 2])
            yield start_s, motion, np.append(time_s[: changed[0] + 1], end_s)
            state, touching = motion(np.array([end_s]))[:, 0], not touching
            motion, omega = (_together if touching else _apart)(collision, state)
            start_s, from_s = start_s + end_s, 0.0
            continue
        # A chunk spans over two swings of m2. If m1 recedes and none of them reached it, none ever will.
        if not touching and state[2] <= 0:
            yield start_s, motion, time_s[: _STEPS_PER_PERIOD + 1]  # one free swing shows m2's amplitude
            return
        yield start_s, motion, time_s
        from_s = time_s[-1]
    raise OutOfRange


def _together(collision: Collision, state: Floats) -> tuple[Motion, float]:
    """The sum of two modes, and the higher of their frequencies."""
    k1, k2 = collision.k1_n_per_m, collision.k2_n_per_m
    root_m = np.sqrt([collision.m1_kg, collision.m2_kg])
    squares, modes = np.linalg.eigh(np.array([[k1, -k1], [-k1, k1 + k2]]) / np.outer(root_m, root_m))
    if not squares[0] > 1e-10 * squares[1]:
        raise OutOfRange
    omega, shapes = np.sqrt(squares)[:, None], modes / root_m[:, None]
    q, speed = ((modes.T @ (root_m * pair))[:, None] for pair in (state[:2], state[2:]))

    def motion(time_s: Floats) -> Floats:
        cos, sin = np.cos(omega * time_s), np.sin(omega * time_s)
        return np.vstack((shapes @ (q * cos + speed / omega * sin), shapes @ (speed * cos - q * omega * sin)))

    return motion, float(omega[1, 0])


def _apart(collision: Collision, state: Floats) -> tuple[Motion, float]:
    (x1, x2, v1, v2), omega = state, collision.omega2

    def motion(time_s: Floats) -> Floats:
        cos, sin = np.cos(omega * time_s), np.sin(omega * time_s)
        return np.array(
            [
                x1 + v1 * time_s,
                x2 * cos + v2 / omega * sin,
                np.full_like(cos, v1),
                v2 * cos - x2 * omega * sin,
            ]
        )

    return motion, omega


def _crossing(motion: Motion, quantity: Callable[[Floats], Floats], before_s: float, after_s: float) -> float:
    """Where a quantity turns positive, between two instants."""
    for _ in range(5):
        time_s = np.linspace(before_s, after_s, 65)
        positive = quantity(motion(time_s))[1:] > 0
        index = int(positive.argmax()) if positive.any() else 63
        before_s, after_s = time_s[index : index + 2]
    return float(after_s)
