"""A controller that implements docs/frame-registers.md."""

import math
from collections import deque

from drivers.modbus import from_registers, register_count, to_registers
from drivers.plc_frame import PlcFrameSettings
from drivers.plc_registers import (
    COMMAND_LAYOUT,
    IDENTITY_LAYOUT,
    MAGIC,
    MAP_VERSION,
    SIMULATED_FLAG,
    STATUS_LAYOUT,
    Command,
    PlcSettings,
    State,
    Status,
    Trip,
)
from drivers.roles import Waveform
from drivers.virtual.machine import Trace
from drivers.virtual.modbus_server import BAD_ADDRESS, ModbusEmulator, Refusal, window
from drivers.virtual.pickup import Pickup

_RATED_N, _OVERLOAD_N = 10_000.0, 1e6


class PlcFrameEmulator(ModbusEmulator):
    """`commands` keeps the latest ones with their rig time, for tests."""

    def power_on(self) -> None:
        tables = {entry.role: entry for entry in self.entries}
        settings = tables.get("frame", self.entries[0]).settings
        assert isinstance(settings, PlcSettings)
        if not isinstance(settings, PlcFrameSettings):  # it is only read
            shared = {name: getattr(settings, name) for name in PlcSettings.model_fields}
            settings = PlcFrameSettings(**shared, max_force_n=_RATED_N)
        self._is_frame = "frame" in tables
        self._cell = Pickup(self.world, tables["force"]) if "force" in tables else None
        self._transducer = tables["displacement"].key if "displacement" in tables else ""
        self._settings, self._machine = settings, self.world.machine
        self._machine.stop()
        self._machine.travel_range_mm = (settings.min_travel_mm, settings.max_travel_mm)
        self.commands: deque[tuple[float, Command]] = deque(maxlen=10_000)
        self.enabled, self.trip = False, Trip.NONE
        self.deadline_s = math.inf
        self._command_block = [0] * register_count(COMMAND_LAYOUT)
        self._sequence = self._beat = self._refused = 0
        self._watchdog_s = self._max_force_n = self._unload_rate = 0.0

    def status(self) -> Status:
        machine, world = self._machine, self.world
        force_n = self._cell.now() if self._cell else world.frame_force_n()
        if self._cell and self.strikes("overload"):
            force_n = _OVERLOAD_N
        shift_mm = world.applied.get(self._transducer, 0.0) + world.size_of(self._transducer, "zero step")
        state = State.MOVING if machine.moving else State.HOLDING
        return Status(
            State.TRIPPED if self.trip else state if self.enabled else State.DISABLED,
            self.trip,
            self._sequence,
            self._refused,
            machine.demand_n is not None,
            force_n,
            machine.travel_mm + shift_mm,
            machine.demand_n or 0.0,
            machine.half_cycles,
        )

    def read_registers(self, function: int, address: int, count: int) -> list[int]:
        settings = self._settings
        order, at = settings.word_order, settings.registers
        blocks = {at.status: to_registers(STATUS_LAYOUT, *self.status(), word_order=order)}
        if address != at.status:
            identity = (MAGIC, MAP_VERSION, self.serial_number, settings.max_force_n, SIMULATED_FLAG)
            blocks[at.identity] = to_registers(IDENTITY_LAYOUT, *identity, word_order=order)
            blocks |= {at.command: self._command_block, at.heartbeat: [self._beat]}
        return window(blocks, address, count)

    def write_registers(self, address: int, registers: list[int]) -> None:
        at = self._settings.registers
        if address == at.heartbeat and len(registers) == 1:
            if registers[0] != self._beat and self.enabled:
                self.deadline_s = self.world.now_s + self._watchdog_s
            self._beat = registers[0]
        elif address == at.command and len(registers) == len(self._command_block):
            self._command_block = registers
            code, *parameters, count, sequence = from_registers(
                COMMAND_LAYOUT, registers, self._settings.word_order
            )
            if sequence != self._sequence:
                self._sequence = sequence
                self._refused = code not in set(Command) or not self._obey(Command(code), parameters, count)
        else:
            raise Refusal(BAD_ADDRESS)

    def _obey(self, command: Command, parameters: list[float], count: int) -> bool:
        self.commands.append((self.world.now_s, command))
        self.world.note_command(command.name.lower().replace("_", " "), *parameters, count)
        machine, (first, second, third, fourth, fifth) = self._machine, parameters
        low_mm, high_mm = machine.travel_range_mm

        def bearable(*forces_n: float) -> bool:
            return all(abs(force) <= self._max_force_n for force in forces_n)

        match command:
            case Command.STOP:
                self._disable()
            case Command.ENABLE if (
                not self.strikes("emergency stop") and min(first, second, fifth, fourth - third) > 0
            ):
                machine.stop()
                machine.travel_range_mm, machine.trip_n = (third, fourth), second
                machine.tripped = machine.at_end_of_travel = False
                self._watchdog_s, self._max_force_n, self._unload_rate = first, second, fifth
                self.enabled, self.trip, self.deadline_s = True, Trip.NONE, self.world.now_s + first
            case _ if not self.enabled:
                return False
            case Command.RAMP_FORCE if bearable(first) and second > 0:
                machine.ramp_force(first, second)
            case Command.MOVE if low_mm <= first <= high_mm and second > 0:
                machine.move(first, min(second, self._settings.max_speed_mm_per_min / 60))
            case Command.WAVE if bearable(first, second, third) and count and fourth > 0:
                machine.start_wave(Waveform(first, second, third, fourth, count))
            case Command.TRIM if bearable(first, second):
                machine.trim(first, second)
            case Command.FINISH_CYCLE:
                machine.finish_cycle()
            case Command.HOLD:
                machine.hold()
            case _:
                return False
        return True

    def _disable(self, trip: Trip = Trip.NONE) -> None:
        self._machine.stop()
        self.enabled, self.deadline_s, self._machine.trip_n = False, math.inf, math.inf
        self.trip = trip or self.trip

    def follow(self, trace: Trace) -> None:
        machine = self._machine
        if not self._is_frame:
            return
        if self.strikes("emergency stop"):
            self._disable(Trip.EMERGENCY_STOP)
        elif not self.enabled:
            if not machine.moving or machine.specimen.parted:
                machine.stop()  # the watchdog's unloading is over
        elif trace.time_s[-1] >= self.deadline_s:
            self._disable(Trip.WATCHDOG)
            machine.ramp_force(0.0, self._unload_rate)
        elif machine.tripped:
            self._disable(Trip.FORCE_LIMIT)
        elif machine.at_end_of_travel:
            self._disable(Trip.TRAVEL_LIMIT)


EMULATOR = PlcFrameEmulator
