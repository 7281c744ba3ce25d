"""Made-up pulls with a known truth, and the flaws of real records. It shares no code with the product.

A specimen is a path of (force, lasting travel) points. A machine walks that path at a constant speed or force rate,
and its sensors then spoil what they see.
"""

import math
from dataclasses import dataclass, field

import numpy as np

LIMIT_N, PRELOAD_N, SLIP_LIMIT_MM = 2774.0, 100.0, 15.0
WIRE_MM_PER_N_MM = 1 / (200_000 * math.pi / 4 * 3.15**2)
TRANSDUCER_FAULTS = (
    "sticks",
    "sticks and catches up",
    "loses travel",
    "end of stroke",
    "zeroed again",
    "barely follows",
    "lost",
    "reversed",
    "starts loaded",
)
FORCE_FAULTS = ("clipped", "kN", "lbf", "negative")
MISHAPS = ("burst of force", "burst of travel", "read seldom", "loaded while mounting")


@dataclass
class Machine:
    """What the pulls of one series share."""

    wire_mm_per_n: float
    frame_mm_per_n: float
    force_controlled: bool
    readings_per_s: float
    noise_n: float
    hum_n: float
    step_n: float
    noise_mm: float
    step_mm: float
    unloads: bool

    @classmethod
    def draw(cls, rng):
        def sometimes(share, *choices):
            return float(rng.choice(choices)) * (rng.random() < share)

        return cls(
            wire_mm_per_n=WIRE_MM_PER_N_MM * rng.uniform(300, 1000),
            frame_mm_per_n=sometimes(0.7, 1e-4, 3e-4, 1e-3),
            force_controlled=rng.random() < 0.3,
            readings_per_s=float(rng.choice([5, 10, 20, 50])),
            noise_n=sometimes(0.8, 0.5, 2, 5),
            hum_n=sometimes(0.2, 3, 7),
            step_n=sometimes(0.25, 1, 10, 40),
            noise_mm=sometimes(0.7, 0.002, 0.01, 0.03),
            step_mm=sometimes(0.3, 0.001, 0.01, 0.1),
            unloads=rng.random() < 0.2,
        )


@dataclass
class Record:
    time_s: np.ndarray
    force_n: np.ndarray
    travel_mm: np.ndarray
    strength_n: float
    slip_mm: float
    ending: str
    unseen_n: float  # the most by which the highest reading can miss the strength, by steps and sampling
    faults: list = field(default_factory=list)


def specimen_path(rng, strength_n, slip_mm, compliance, unloads):
    """Force and lasting travel. The slip between preload and limit is shared by seating, creep and a jump."""
    force = np.unique(
        np.concatenate([np.linspace(0, strength_n, 240), [PRELOAD_N, min(LIMIT_N, strength_n)]])
    )
    seated_n, top_n = rng.uniform(500, 1500), min(LIMIT_N, strength_n)
    seating = [
        np.interp(force, [rng.uniform(50, 250), seated_n], [0, 1]),
        1 - np.exp(-3 * force / seated_n),
        np.minimum(force / seated_n, 1) ** 0.5,
    ][rng.integers(3)]
    creep = np.maximum(force - rng.choice([0, 1000, 0.7 * top_n]), 0)
    shares = np.array(
        [1.0, rng.uniform(0.2, 3) * (rng.random() < 0.3), rng.uniform(0.2, 1) * (rng.random() < 0.3)]
    )
    shares *= slip_mm / shares.sum()
    lasting = sum(
        share * shape / np.ptp(np.interp([PRELOAD_N, top_n], force, shape))
        for share, shape in zip(shares, (seating, creep), strict=False)
    )
    yield_n = rng.uniform(1.05, 1.4) * LIMIT_N
    if strength_n > 1.05 * yield_n:
        lasting = (
            lasting + rng.uniform(0, 25) * (np.maximum(force - yield_n, 0) / (strength_n - yield_n)) ** 2
        )
    points = np.column_stack((force, lasting))
    if jump_mm := shares[2]:  # the clamp lets go, slides at a lower force, and grips again
        at = int(np.searchsorted(force, rng.uniform(0.2, 0.85) * top_n))
        low_n = max(force[at] * rng.uniform(0.3, 1), force[at] - jump_mm / compliance, 150)
        slide = [(low_n, lasting[at] + compliance * (force[at] - low_n)), (low_n, lasting[at] + jump_mm)]
        points = np.vstack((points[: at + 1], slide, points[at:] + np.array([0, jump_mm])))
    if unloads and strength_n > 2500:
        at = int(np.argmax(points[:, 0] >= 2400))
        points = np.vstack((points[: at + 1], [(300, points[at, 1])], points[at:]))
    return points


def pull(rng, machine, strength_n, slip_mm, ending="breaks"):
    """`ending` is breaks, slides out, softens, stopped (the frame unloads) or cut (the record just ends)."""
    compliance = machine.wire_mm_per_n * rng.uniform(0.98, 1.05) + machine.frame_mm_per_n
    points = specimen_path(rng, strength_n, slip_mm, compliance, machine.unloads)
    if ending in ("stopped", "cut"):
        points = points[: int(np.argmax(points[:, 0] >= rng.uniform(0.4, 0.99) * strength_n))]
    top_n, lasting_mm = points[-1]
    rising = len(points)
    if ending in ("slides out", "softens"):
        slid_mm = rng.uniform(60, 90) if ending == "slides out" else rng.uniform(8, 25)
        left_n = top_n * (rng.uniform(0.8, 0.97) if ending == "slides out" else rng.uniform(0.15, 0.5))
        points = np.vstack((points, [(left_n, lasting_mm + slid_mm)]))
        slip_mm += slid_mm * (strength_n < LIMIT_N)
    if ending in ("slides out", "stopped"):
        points = np.vstack((points, [(0, points[-1, 1])]))
    force, travel = points[:, 0], points[:, 1] + compliance * points[:, 0]
    seconds = np.abs(np.diff(travel)) / rng.uniform(0.5, 1.5)
    if machine.force_controlled:
        seconds = np.maximum(np.abs(np.diff(force)) / 150, seconds / 10)
        seconds[rising - 1 :] = np.maximum(seconds[rising - 1 :], 3)
    clock = np.concatenate(([0], np.cumsum(seconds + 1e-6)))
    time = np.arange(0, clock[-1] + (ending == "breaks"), 1 / machine.readings_per_s)
    seen_n, seen_mm = np.interp(time, clock, force), np.interp(time, clock, travel)
    after_s = time - clock[-1]
    if ending == "breaks":
        ringing = rng.choice([0, 0.15]) * top_n * np.exp(-8 * np.abs(after_s)) * np.cos(90 * after_s)
        seen_n, seen_mm = np.where(after_s > 0, ringing, seen_n), seen_mm + np.maximum(after_s, 0)
    unseen_n = (top_n - seen_n.max() if ending != "stopped" else 0) + machine.step_n
    seen_n = (
        seen_n + rng.normal(0, machine.noise_n, len(time)) + machine.hum_n * np.sin(2 * np.pi * 49.9 * time)
    )
    seen_mm = seen_mm + rng.normal(rng.uniform(-5, 5), machine.noise_mm, len(time))
    seen_n, seen_mm = stepped(seen_n, machine.step_n), stepped(seen_mm, machine.step_mm)
    for channel, wild in ((seen_n, 9999.0), (seen_mm, rng.choice([-99.0, 99.0]))):
        if rng.random() < 0.1:
            at = rng.integers(5, len(time))
            channel[at : at + rng.integers(1, 3)] = wild
    return Record(time, seen_n, seen_mm, strength_n, slip_mm, ending, unseen_n)


def stepped(values, step):
    return np.round(values / step) * step if step else values


def spoil(rng, record, fault, machine):
    """A fault of a sensor or of the file. A transducer's sets in somewhere on the way to the limit."""
    force, travel = record.force_n, record.travel_mm
    sound = np.where(force < 9000, force, 0)
    arrival = int(np.argmax(sound >= min(LIMIT_N, 0.98 * sound.max())))
    at = int(rng.uniform(0.05, 0.9) * arrival)
    until = at + int(rng.uniform(0.2, 0.8) * arrival) + 1
    jitter = stepped(rng.normal(0, machine.noise_mm * rng.integers(2), len(travel)), machine.step_mm)
    held = travel[at] + jitter
    match fault:
        case "sticks":
            travel[at:] = held[at:]
        case "sticks and catches up":
            travel[at:until] = held[at:until]
        case "loses travel":
            travel[until:] -= travel[min(until, len(travel) - 1)] - travel[at]
            travel[at:until] = held[at:until]
        case "end of stroke":
            np.minimum(travel, travel[at], out=travel)
        case "zeroed again":
            travel[at:] -= travel[at] - travel[0]
        case "barely follows":
            travel[at:] = held[at:] + 0.02 * (travel[at:] - travel[at])
        case "lost":
            travel[at:] = np.nan
        case "reversed":
            travel *= -1
        case "starts loaded":
            record.time_s, record.force_n, record.travel_mm = record.time_s[at:], force[at:], travel[at:]
        case "clipped":
            np.minimum(force, rng.uniform(0.75, 0.97) * sound.max(), out=force)
        case "kN":
            force /= 1000
        case "lbf":
            force *= 4.448
        case "negative":
            force *= -1
        case "burst of force":
            force[at : at + rng.integers(3, 20)] = rng.choice([3000, 9999])
        case "burst of travel":
            travel[rng.choice([at, arrival - 1]) :][: rng.integers(3, 9)] += rng.choice([-50, 50])
        case "read seldom":
            every = math.ceil(rng.uniform(0.3, 1.5) * machine.readings_per_s)
            travel[:] = travel[np.arange(len(travel)) // every * every]
        case "loaded while mounting":  # for a second; the frame then takes up 7 mm of slack
            before_s = np.arange(-8, 0, 1 / machine.readings_per_s)
            loads_n = rng.uniform(110, 400) * (before_s < -7) * (before_s > -8)
            loads_n = stepped(rng.normal(loads_n, machine.noise_n), machine.step_n)
            slack_mm = stepped(rng.normal(travel[0] + before_s, machine.noise_mm), machine.step_mm)
            record.time_s, record.force_n = np.append(before_s, record.time_s), np.append(loads_n, force)
            record.travel_mm = np.append(slack_mm, travel)
    record.faults.append(fault)


def design_resistance_n(loads_n):
    """TNO report 2020 R11388, for five tests."""
    mean = np.mean(loads_n)
    return min(mean - 1.92 * np.std(loads_n, ddof=1), 0.9 * mean) / 1.25


@dataclass
class Series:
    machine: Machine
    records: list
    length_stated: bool
    frame_stated: bool

    @classmethod
    def draw(cls, rng):
        machine = Machine.draw(rng)
        mean_n = rng.choice([rng.uniform(4300, 5200), rng.uniform(3000, 4400)], p=[0.7, 0.3])
        slip_mm = rng.choice(
            [rng.uniform(3, 12), rng.uniform(11, 19), rng.uniform(17, 45)], p=[0.7, 0.2, 0.1]
        )
        scatter, odd = rng.choice([0.01, 0.02, 0.05]), rng.integers(5)
        records = []
        for number in range(5):
            strength_n, slipped_mm = mean_n * rng.normal(1, scatter), slip_mm * rng.uniform(0.85, 1)
            ending, fault = rng.choice(["breaks", "softens"], p=[0.9, 0.1]), None
            if number == odd:  # the one specimen that a careless evaluation would lose or misread
                strength_n = rng.choice([strength_n, rng.uniform(1800, 3600)], p=[0.8, 0.2])
                slipped_mm = rng.choice([slipped_mm, rng.uniform(15.5, 40)], p=[0.7, 0.3])
                endings = [ending, "slides out", "softens", "stopped", "cut"]
                ending = rng.choice(endings, p=[0.66, 0.12, 0.1, 0.06, 0.06])
                fault = rng.choice([*TRANSDUCER_FAULTS, *FORCE_FAULTS]) if rng.random() < 0.35 else None
            records.append(pull(rng, machine, strength_n, slipped_mm, str(ending)))
            if fault:
                spoil(rng, records[-1], str(fault), machine)
        (apart,) = rng.spawn(1)
        if apart.random() < 0.15 and not (record := records[apart.integers(5)]).faults:
            spoil(apart, record, str(apart.choice(MISHAPS)), machine)
        return cls(machine, records, rng.random() < 0.8, rng.random() < 0.7)

    @property
    def design_n(self):
        return design_resistance_n([record.strength_n for record in self.records])

    @property
    def slip_mm(self):
        return max(record.slip_mm for record in self.records)

    @property
    def passes(self):
        return self.design_n >= LIMIT_N and self.slip_mm <= SLIP_LIMIT_MM

    @property
    def too_close(self):
        """Whether loads that are each off by 0.5 %, or by what the readings cannot show, could turn the verdict."""
        loads_n = np.array([record.strength_n for record in self.records])
        off_n = np.array([0.005 * record.strength_n + record.unseen_n for record in self.records])
        signs = [np.ones(5), np.sign(loads_n - loads_n.mean())]
        results = {
            design_resistance_n(loads_n + way * sign * off_n) >= LIMIT_N for sign in signs for way in (1, -1)
        }
        return len(results) > 1 and self.slip_mm <= SLIP_LIMIT_MM

    @property
    def looks_sound(self):
        """A pull that stopped early, with a force 4.4 times too high, can be the very record of a stronger specimen."""
        return any("lbf" in record.faults and record.ending in ("stopped", "cut") for record in self.records)

    @property
    def fair(self):
        """Sound sensors, pulls that went to failure, stated geometry, and a truth 10 % clear of each limit."""
        whole = all(not record.faults and record.ending not in ("stopped", "cut") for record in self.records)
        clear = abs(self.design_n / LIMIT_N - 1) >= 0.1 and abs(self.slip_mm / SLIP_LIMIT_MM - 1) >= 0.1
        return whole and clear and self.length_stated and self.frame_stated
