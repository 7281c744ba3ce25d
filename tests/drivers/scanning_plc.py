"""A second controller, written from the register map as a PLC programmer would: one scan at a time, with its own mechanics.

It shares no logic with the emulator. Commands wait for the next scan, half cycles end on whole scans, and a
proportional loop drives a motor with inertia against a spring.
"""

import math
import struct

from drivers.virtual.modbus_server import BAD_ADDRESS, ModbusEmulator, Refusal

SCAN_S, MOTOR_S, TOP_MM_PER_S = 0.01, 0.02, 15.0
SLACK_MM, N_PER_MM, OFFSET_N = 0.8, 2000.0, 35.0


def words(layout, *values):
    data = struct.pack(f">{layout}", *values)
    return list(struct.unpack(f">{len(data) // 2}H", data))


class ScanningPlc(ModbusEmulator):
    def power_on(self):
        self.block, self.heartbeat, self.seen_heartbeat, self.scanned_s = [0] * 14, 0, 0, 0.0
        self.state = self.trip = self.sequence = self.refused = self.in_force = self.halves = 0
        self.position, self.speed, self.demand = 12.0, 0.0, 12.0
        self.job, self.unloading, self.silent_s = None, False, 0.0
        self.image = self.status()

    @property
    def force(self):
        return max(self.position - 12.0 - SLACK_MM, 0.0) * N_PER_MM + OFFSET_N

    def status(self):
        flags = (self.state, self.trip, self.sequence, self.refused, self.in_force)
        return words("HHHHHfffI", *flags, self.force, self.position, self.demand * self.in_force, self.halves)

    def read_registers(self, function, address, count):
        if address not in (0, 100):
            raise Refusal(BAD_ADDRESS)
        return self.image if address else words("HHIfH", 0x544B, 1, 77, 10_000, 1)

    def write_registers(self, address, registers):
        if address == 200:
            self.block = registers
        else:
            self.heartbeat = registers[0]

    def follow(self, trace):
        while self.scanned_s + SCAN_S <= trace.time_s[-1]:
            self.scanned_s += SCAN_S
            code, *values, count, sequence = struct.unpack(">HfffffIH", struct.pack(">14H", *self.block))
            if sequence != self.sequence:
                self.sequence, self.refused = sequence, int(not self.take(code, values, count))
            self.protect()
            self.generate()
            self.drive()
            self.image = self.status()

    def control(self, in_force):
        if in_force != self.in_force:
            self.in_force, self.demand = in_force, self.force if in_force else self.position

    def halt(self, state, trip):
        self.state, self.trip, self.job, self.unloading = state, trip, None, False
        self.in_force, self.demand = 0, self.position

    def take(self, code, values, count):
        if code == 6:
            self.halt(0, self.trip)
        elif code == 1:
            self.halt(1, 0)
            self.watchdog_s, self.limit, self.low, self.high, self.unload_rate = values
            self.silent_s = 0.0
        elif self.state not in (1, 2) or any(
            not 0 <= level <= self.limit for level in values[: {2: 1, 4: 3, 8: 2}.get(code, 0)]
        ):
            return False
        elif code == 2 or (code == 3 and self.low <= values[0] <= self.high):
            self.control(int(code == 2))
            self.job = {"target": values[0], "rate": values[1]}
        elif code == 4 and values[3] > 0:
            self.control(1)
            self.job, self.halves = (
                {"levels": values[:3], "half_s": 0.5 / values[3], "count": count, "t": None},
                0,
            )
        elif code == 5:
            self.job = None
        elif code in (7, 8):
            if self.job and "levels" in self.job and code == 7:
                self.job["count"] = min(self.job["count"], self.halves + 2 - self.halves % 2)
            elif self.job and "levels" in self.job:
                self.job["levels"][:2] = values[:2]
        else:
            return False
        return True

    def protect(self):
        if self.state not in (1, 2):
            return
        self.silent_s = self.silent_s + SCAN_S if self.heartbeat == self.seen_heartbeat else 0.0
        self.seen_heartbeat = self.heartbeat
        if self.force > self.limit:
            self.halt(3, 3)
        elif not self.low <= self.position <= self.high:
            self.halt(3, 4)
        elif self.silent_s >= self.watchdog_s:
            self.halt(3, 2)
            self.control(1)
            self.job, self.unloading = {"target": 0.0, "rate": self.unload_rate}, True

    def generate(self):
        job = self.job
        if job and "target" in job:
            step, left = job["rate"] * SCAN_S, job["target"] - self.demand
            self.demand += max(-step, min(step, left))
            self.job = None if abs(left) <= step else job
        elif job:
            if job["t"] is None:
                level = 2 if self.halves >= job["count"] - 1 else self.halves % 2
                job.update(a=self.demand, b=job["levels"][level], t=0.0)
            job["t"] = min(job["t"] + SCAN_S, job["half_s"])
            a, b = job["a"], job["b"]
            self.demand = (a + b) / 2 + (a - b) / 2 * math.cos(math.pi * job["t"] / job["half_s"])
            if job["t"] >= job["half_s"] - 1e-9:
                self.halves, job["t"] = self.halves + 1, None
                self.job = job if self.halves < job["count"] else None
        if self.unloading and not self.job:
            self.halt(3, 2)
        elif self.state in (1, 2):
            self.state = 2 if self.job else 1

    def drive(self):
        error_mm = (self.demand - self.force) / N_PER_MM if self.in_force else self.demand - self.position
        wanted = max(-TOP_MM_PER_S, min(TOP_MM_PER_S, 18 * error_mm))
        self.speed += (wanted - self.speed) * SCAN_S / MOTOR_S
        self.position += self.speed * SCAN_S
