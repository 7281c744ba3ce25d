"""Each driver's settings as a form: a title, a unit and a line of help for every key.

The texts are English. The window translates them, and `texts` lists them for that.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from drivers.catalogue import driver_names, driver_type
from drivers.roles import Role
from drivers.settings import key_of

Kind = Literal["number", "integer", "text", "flag", "choice", "other"]
Group = Literal["data sheet", "usual", "advanced"]


@dataclass(frozen=True)
class FormField:
    """One key of an instrument's table. A `data_sheet` value is never filled in for the user: they must look it up.

    `required` is false for one of those only where the instrument can do without it, as its help says.
    """

    key: str
    kind: Kind
    title: str
    unit: str
    help: str
    default: Any
    required: bool
    data_sheet: bool
    advanced: bool
    choices: tuple[Any, ...]
    minimum: float | None
    maximum: float | None


class _Words(NamedTuple):
    group: Group
    title: str
    unit: str
    help: str


_TITLES = {
    "plc_frame": "Frame with a PLC (Modbus)",
    "labjack_t7": "LabJack T7",
    "mark10": "Mark-10 stand and gauge",
    "gsv8": "ME GSV-8 amplifier",
    "dad141": "Flintec DAD 141.1 amplifier",
    "laumas_tlb": "Laumas TLB transmitter",
    "ild1420": "Micro-Epsilon ILD1420 laser",
    "keyence_gt2": "Keyence GT2 probe",
    "modbus_sensor": "Another Modbus sensor",
}
# By key, or by "driver.key" where one driver needs other words.
_WORDS = {
    "port": _Words("usual", "Port", "", "A serial port such as COM7, or tcp://ADDRESS:502 on a network."),
    "baud": _Words(
        "usual", "Baud rate", "baud", "As set in the instrument. It does not matter on a network."
    ),
    "data_bits": _Words("advanced", "Data bits", "", "As set in the instrument; nearly always 8."),
    "parity": _Words("advanced", "Parity", "", "As set in the instrument: N is none, E even, O odd."),
    "stop_bits": _Words("advanced", "Stop bits", "", "As set in the instrument; nearly always 1."),
    "timeout_s": _Words("advanced", "Time-out", "s", "How long to wait for an answer."),
    "serial_number": _Words(
        "advanced",
        "Serial number",
        "",
        "Another instrument is then refused. For one that reports none, this goes on the certificate.",
    ),
    "protocol": _Words(
        "usual", "Protocol", "", "tcp on a network; rtu on a serial line, also behind a serial device server."
    ),
    "labjack_t7.protocol": _Words("advanced", "Protocol", "", "A T7 speaks Modbus TCP only."),
    "device_id": _Words(
        "usual", "Modbus address", "", "As set in the instrument. Each instrument on one line has its own."
    ),
    "word_order": _Words(
        "advanced",
        "Word order",
        "",
        "big if the high word of a 32-bit value comes first, little if the low word does.",
    ),
    "registers": _Words(
        "advanced", "Register blocks", "", "Where the identity, status, command and heartbeat blocks start."
    ),
    "max_force_N": _Words(
        "data sheet", "Rated force", "N", "The most that the frame may be asked for, from its type plate."
    ),
    "min_travel_mm": _Words(
        "usual",
        "Lowest travel",
        "mm",
        "The crosshead never goes below this, as the frame itself counts travel.",
    ),
    "max_travel_mm": _Words(
        "usual",
        "Highest travel",
        "mm",
        "The crosshead never goes above this, as the frame itself counts travel.",
    ),
    "max_speed_mm_per_min": _Words(
        "usual", "Top speed", "mm/min", "The fastest that the crosshead can move."
    ),
    "compliance_mm_per_N": _Words(
        "advanced",
        "Give of the frame",
        "mm/N",
        "As far as the transducer sees it. Commissioning measures it.",
    ),
    "watchdog_s": _Words(
        "advanced", "Watchdog time", "s", "The frame lets go by itself when the PC is silent for this long."
    ),
    "unload_rate_N_per_s": _Words(
        "advanced", "Unloading rate", "N/s", "How fast the force is taken off at the end, or after a fault."
    ),
    "max_frequency_Hz": _Words(
        "usual",
        "Highest frequency",
        "Hz",
        "The rig does not cycle faster than this. With 0 it does static pulls only.",
    ),
    "range_N": _Words(
        "data sheet",
        "Rated load",
        "N",
        "From the load cell's data sheet. 1 kN is 1000 N, and 1 kg is 9.807 N.",
    ),
    "range_mm": _Words(
        "data sheet", "Measuring range", "mm", "The transducer's stroke, from its data sheet."
    ),
    "sensitivity_mV_per_V": _Words(
        "data sheet",
        "Sensitivity",
        "mV/V",
        "The signal at the rated load, with all its decimals, from this cell's own test sheet.",
    ),
    "rate_Hz": _Words(
        "usual",
        "Readings a second",
        "Hz",
        "The load cell needs 20 for each cycle, and every sensor at least 5 a second.",
    ),
    "ild1420.rate_Hz": _Words("usual", "Readings a second", "Hz", "250, 500, 1000, 2000, 4000 or 8000."),
    "reversed": _Words(
        "usual", "Reads backwards", "", "Set this if the reading falls when the specimen is pulled."
    ),
    "delay_s": _Words(
        "advanced",
        "Delay",
        "s",
        "A pure delay, such as an adapter's. The readings are dated that much earlier.",
    ),
    "filter_s": _Words(
        "advanced",
        "Filter time constant",
        "s",
        "Of a filter that the instrument cannot report. It is allowed for.",
    ),
    "calibration": _Words(
        "advanced", "Calibration record", "", "The name of the sensor's saved calibration."
    ),
    "channel": _Words("usual", "Channel", "", "The amplifier's input that the cell is on, counted from 1."),
    "newtons_per_unit": _Words(
        "advanced",
        "Newtons per display unit",
        "N",
        "Only if the instrument was adjusted with weights: 1 if it shows N, 9.80665 if it shows kg.",
    ),
    "filter_level": _Words(
        "data sheet",
        "Filter level",
        "",
        "Set FILTER to 0 on its keypad, and enter here what it shows. It comes set to 4.",
    ),
    "anti_peak": _Words(
        "data sheet",
        "Anti-peak",
        "",
        "Switch anti-peak off on its keypad, and enter here what it shows. It comes switched on.",
    ),
    "amplifier": _Words("usual", "Amplifier", "", "Its place on the rail, counted from 0 for the main unit."),
    "stand": _Words(
        "usual", "On a Mark-10 stand", "", "Clear this if the gauge has a cable of its own to the PC."
    ),
    "input": _Words(
        "usual",
        "Analogue input",
        "",
        "The number of the AIN terminal. For the frame, that of the machine's force signal.",
    ),
    "zero_V": _Words("advanced", "Voltage at zero", "V", "What the input reads at no force or no travel."),
    "input_range_V": _Words(
        "advanced", "Input range", "V", "10, 1, 0.1 or 0.01. A reading at its end counts as an overload."
    ),
    "differential": _Words(
        "advanced", "Differential input", "", "Measure against the next input instead of against ground."
    ),
    "resolution_index": _Words("advanced", "Resolution index", "", "Higher is quieter and slower."),
    "scale_N_per_V": _Words(
        "data sheet",
        "Force per volt",
        "N/V",
        "Of the force signal, from the manual of the machine or amplifier.",
    ),
    "scale_mm_per_V": _Words(
        "data sheet",
        "Travel per volt",
        "mm/V",
        "Of the position signal, from the data sheet of the machine or transducer.",
    ),
    "output": _Words("usual", "Analogue output", "", "DAC0 or DAC1, or TDAC0 to TDAC7 for an LJTick-DAC."),
    "output_N_per_V": _Words(
        "data sheet",
        "Demand per volt",
        "N/V",
        "The scale of the external force demand, as set in the machine's controller.",
    ),
    "output_zero_V": _Words("advanced", "Output at zero", "V", "The voltage that asks for no force."),
    "safe_force_N": _Words(
        "advanced", "Safe force", "N", "The demand jumps here on a stop, and when the watchdog trips."
    ),
    "enable_line": _Words(
        "usual", "Enable line", "", "The FIO line that is high while the machine may follow the demand."
    ),
    "update_Hz": _Words("advanced", "Set-points a second", "Hz", "At least 20 for each cycle."),
    "max_rate_N_per_s": _Words(
        "advanced", "Fastest change of force", "N/s", "The demand never changes faster."
    ),
    "model": _Words("usual", "Model", "", "The name that goes on the certificate."),
    "function": _Words("usual", "Modbus function", "", "3 reads holding registers, 4 reads input registers."),
    "address": _Words("data sheet", "Register", "", "Counted from 0, as on the wire: a manual's 40008 is 7."),
    "type": _Words(
        "data sheet", "Number type", "", "How the register holds its value, from the instrument's manual."
    ),
    "scale": _Words("data sheet", "Scale", "", "Newtons or millimetres for each count of the register."),
    "raw_zero": _Words(
        "usual",
        "Count at zero",
        "",
        "What the register holds at no force or no travel, such as 4000 for 4 mA.",
    ),
    "raw_min": _Words("advanced", "Lowest count", "", "Less than this means a broken wire."),
    "raw_max": _Words("advanced", "Highest count", "", "More than this means an overload."),
    "resolution": _Words(
        "advanced", "Smallest step", "", "In newtons or millimetres, if it is coarser than the scale."
    ),
    "status_address": _Words("advanced", "Status register", "", "It is read with every value."),
    "fault_bits": _Words(
        "advanced", "Fault bits", "", "The bits of the status register that mean a fault, counted from 0."
    ),
    "overload_bits": _Words(
        "advanced",
        "Overload bits",
        "",
        "The bits of the status register that mean an overload, counted from 0.",
    ),
    "serial_address": _Words(
        "advanced", "Register of the serial number", "", "A holding register, counted from 0."
    ),
    "expect": _Words(
        "advanced",
        "Expected registers",
        "",
        "Settings such as a filter or mode that must hold a value before every run.",
    ),
}


def driver_title(name: str) -> str:
    return _TITLES.get(name, name)


def fields(driver: str, role: Role) -> list[FormField]:
    """Every key but `driver`: the port, the data-sheet values, the usual keys, and then the advanced ones."""
    instrument = driver_type(driver, role)
    if instrument is None:
        raise LookupError(f"'{driver}' is no {role} driver")
    declared = instrument.settings_type.model_fields
    found = [_field(driver, key_of(name), info) for name, info in declared.items() if name != "driver"]
    return sorted(found, key=lambda field: (field.key != "port", field.advanced, not field.data_sheet))


def texts() -> Iterator[str]:
    """Every title and line of help that a form can show."""
    for role in get_args(Role):
        for driver in driver_names(role):
            yield driver_title(driver)
            for field in fields(driver, role):
                yield from (field.title, field.help)


def _field(driver: str, key: str, info: FieldInfo) -> FormField:
    words = _WORDS.get(f"{driver}.{key}") or _WORDS.get(key) or _Words("usual", key, "", "")
    kind, choices = _kind(info.annotation)
    data_sheet, required = words.group == "data sheet", info.is_required()

    def bound(*names: str) -> float | None:
        return next(
            (getattr(rule, name) for rule in info.metadata for name in names if hasattr(rule, name)), None
        )

    return FormField(
        key=key,
        kind=kind,
        title=words.title,
        unit=words.unit,
        help=words.help,
        default=None if required or data_sheet else info.get_default(call_default_factory=True),
        required=required,
        data_sheet=data_sheet,
        advanced=words.group == "advanced",
        choices=choices,
        minimum=bound("ge", "gt"),
        maximum=bound("le", "lt"),
    )


def _kind(annotation: Any) -> tuple[Kind, tuple[Any, ...]]:
    if get_origin(annotation) in (Union, UnionType):
        annotation = next(part for part in get_args(annotation) if part is not NoneType)
    if get_origin(annotation) is Literal:
        return "choice", get_args(annotation)
    plain: dict[Any, Kind] = {float: "number", int: "integer", str: "text", bool: "flag"}
    return plain.get(getattr(annotation, "__origin__", annotation), "other"), ()
