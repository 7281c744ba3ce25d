"""Where a test is not the method's. The requirement is what Trekbank ships, never a file of the laboratory's."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import rig_configs
from app.config.method import MethodSettings
from app.config.wire import Wire
from evaluation.crop_wire.requirements import PUBLISHED_CYCLES, Departure, Part
from evaluation.findings import Finding, about

if TYPE_CHECKING:  # a table of loads is evaluated without numpy
    from app.config.programme import Programme
    from evaluation.crop_wire.spectrum_result import SpectrumResult
    from evaluation.signals.cycles import Block

_SHIPPED = Path(rig_configs.__file__).parent
_MUCH_FASTER = 1.5  # creep in the clamp needs time; a frame's own error in frequency is far below this
_LIMIT_WITHIN = 0.01  # of area times yield stress, which the report rounds
_LEAST_MODULUS_N_PER_MM2 = 150_000  # below any steel: it would count slip as stretch
_SAME_LEVEL_N = 0.5


def before_run(
    programme: "Programme", wire: Wire | None, method: MethodSettings | None = None
) -> list[Finding]:
    """What would keep a run of this programme from a certificate. Nothing, for another method's programme."""
    tested = {"static": (Part.STRENGTH, Part.STATIC_SLIP), "spectrum": (Part.SPECTRUM,)}.get(
        programme.kind, ()
    )
    found = [departure.text for departure in of_settings(wire, method, tested)]
    if Part.SPECTRUM in tested:
        found += [Finding("This programme: {note}.", note=note) for note in _of_programme(programme, wire)]
    return found


def of_settings(wire: Wire | None, method: MethodSettings | None, tested: Sequence[Part]) -> list[Departure]:
    """Those of the wire and the method file that bear on what was tested."""
    found = [*(_of_wire(wire) if wire else ()), *(_of_method(method) if method else ())]
    return [departure for departure in found if set(departure.parts) & set(tested)]


def of_spectrum(result: "SpectrumResult", programme: "Programme", wire: Wire) -> list[Departure]:
    notes = [*_of_programme(programme, wire), *_of_frequencies(result, wire)]
    return [Departure(about(result.id, note), (Part.SPECTRUM,)) for note in notes]


def _of_method(method: MethodSettings) -> list[Departure]:
    usual, strength = MethodSettings(name=""), (Part.STRENGTH,)
    figures: list[tuple[Finding | str, float, float, str, tuple[Part, ...]]] = [
        (Finding("the preload"), method.preload_n, usual.preload_n, " N", (Part.STATIC_SLIP,)),
        (
            Finding("the limit for static slip"),
            method.static_slip_limit_mm,
            usual.static_slip_limit_mm,
            " mm",
            (Part.STATIC_SLIP,),
        ),
        (
            Finding("the limit for cyclic slip"),
            method.cyclic_slip_limit_mm,
            usual.cyclic_slip_limit_mm,
            " mm",
            (Part.SPECTRUM,),
        ),
        (
            Finding("the size of a series"),
            min(method.series_size, usual.series_size),
            usual.series_size,
            "",
            strength,
        ),
        ("γ_m", method.resistance.gamma_m, usual.resistance.gamma_m, "", strength),
        ("η_d", method.resistance.eta_d, usual.resistance.eta_d, "", strength),
        (Finding("the cap on the mean"), method.resistance.cap, usual.resistance.cap, "", strength),
    ]
    found = [
        Departure(_differs(method.name, what, value, asked, unit), parts)
        for what, value, asked, unit, parts in figures
        if value != asked
    ]
    rule, usual_rule = (m.resistance.model_dump(exclude={"gamma_m", "eta_d", "cap"}) for m in (method, usual))
    if changed := [
        f"{key} = {str(value).lower()}" for key, value in rule.items() if value != usual_rule[key]
    ]:
        text = Finding(
            "Method {name} computes R_d by another rule than the report's: {keys}.",
            name=method.name,
            keys=", ".join(changed),
        )
        found.append(Departure(text, strength))
    return found


def _differs(name: str, what: Finding | str, value: float, asked: float, unit: str) -> Finding:
    return Finding(
        "In method {name}, {what} is {value:g}{unit} instead of {asked:g}{unit}.",
        name=name,
        what=what,
        value=value,
        asked=asked,
        unit=unit,
    )


@cache
def _shipped_wires() -> tuple[Wire, ...]:
    return tuple(Wire.load(path) for path in sorted((_SHIPPED / "wires").glob("*.toml")))


def _of_wire(wire: Wire) -> list[Departure]:
    """A wire of the laboratory's own is no departure, if its limit follows from its section and yield stress."""
    named = [shipped for shipped in _shipped_wires() if shipped.name == wire.name.lower()]
    alike = [s for s in _shipped_wires() if s.diameter_mm == wire.diameter_mm and s.limit_n >= wire.limit_n]
    shipped = next(iter([*named, *alike]), None)
    found: list[Departure] = []
    if text := _of_limit(wire, shipped):
        found.append(Departure(text, tuple(Part)))
    if named and wire.diameter_mm != named[0].diameter_mm:
        text = Finding(
            "Wire {name} has a diameter of {value:g} mm instead of {asked:g} mm.",
            name=wire.name,
            value=wire.diameter_mm,
            asked=named[0].diameter_mm,
        )
        found.append(Departure(text, tuple(Part)))
    if (modulus := wire.modulus_n_per_mm2) and modulus < _LEAST_MODULUS_N_PER_MM2:
        text = Finding(
            "Wire {name} has a modulus of {value:,.0f} N/mm², which is below that of steel.",
            name=wire.name,
            value=modulus,
        )
        found.append(Departure(text, (Part.STATIC_SLIP,)))
    return found


def _of_limit(wire: Wire, shipped: Wire | None) -> Finding | None:
    if shipped:
        asked_n, within_n = shipped.limit_n, 0.0
    elif wire.yield_stress_n_per_mm2:
        asked_n = wire.area_mm2 * wire.yield_stress_n_per_mm2
        within_n = _LIMIT_WITHIN * asked_n
    else:
        return Finding("Wire {name} states no yield stress, so nothing supports its limit.", name=wire.name)
    if abs(wire.limit_n - asked_n) <= within_n:
        return None
    return Finding(
        "Wire {name} has a limit of {value:g} N instead of {asked:.0f} N.",
        name=wire.name,
        value=wire.limit_n,
        asked=asked_n,
    )


@cache
def _published() -> "Programme":
    from app.config.programme import Programme

    return Programme.load(_SHIPPED / "programmes" / "spectrum.toml")


def _shift_n(wire: Wire | None) -> float:
    """A wire with a higher limit than the report's base force gets the same force steps on that limit."""
    return max(wire.limit_n - (_published().base_force_n or 0.0), 0.0) if wire else 0.0


def _counterpart(low_n: float, high_n: float, wire: Wire | None) -> "Block | None":
    """The method's block between these levels. Loading and unloading start from the preload for every wire."""
    shift_n = _shift_n(wire)
    for block in _published_year():
        levels = (block.low_n + (0.0 if block.half else shift_n), block.high_n + shift_n)
        if max(abs(low_n - levels[0]), abs(high_n - levels[1])) <= _SAME_LEVEL_N:
            return block
    return None


@cache
def _published_year() -> tuple["Block", ...]:
    return tuple(_published().with_years(1).blocks())


def _of_programme(programme: "Programme", wire: Wire | None) -> list[Finding]:
    """By its cycles, whatever it is called and whatever it says of itself."""
    published, notes = _published(), []
    base_n = (published.base_force_n or 0.0) + _shift_n(wire)
    blocks = programme.blocks()
    kinds = {(block.low_n, block.high_n) for block in blocks}
    counterparts = {levels: _counterpart(*levels, wire) for levels in kinds}
    planned, asked = Counter[str](), Counter[str]()
    fastest = 1.0
    for block in blocks:
        if counterpart := counterparts[block.low_n, block.high_n]:
            planned[counterpart.name] += block.count
            fastest = max(fastest, block.frequency_hz / counterpart.frequency_hz)
    for block in _published_year():
        asked[(_counterpart(block.low_n, block.high_n, None) or block).name] += block.count * published.years
    shares = {planned[name] / count for name, count in asked.items()}

    if (cycles := programme.cycle_count()) < PUBLISHED_CYCLES:
        notes.append(
            Finding("it has {n:,} of the method's {asked:,} cycles", n=cycles, asked=PUBLISHED_CYCLES)
        )
    if None in counterparts.values() or (min(shares) < 1 and len(shares) > 1):
        notes.append(
            Finding("the cycles of programme {name} are not the report's spectrum", name=programme.name)
        )
    elif min(shares) < 1:
        years = round(min(shares) * published.years)
        cut = Finding(
            "the spectrum was cut to {years} of the method's {full} years", years=years, full=published.years
        )
        notes.append(cut)
    if programme.base_force_n != base_n:
        text = Finding(
            "its base force is {value:g} N instead of {asked:g} N", value=programme.base_force_n, asked=base_n
        )
        notes.append(text)
    if programme.tolerance_n > published.tolerance_n or programme.tolerance_share > published.tolerance_share:
        notes.append(Finding("its tolerance on peaks and valleys is wider than the method's"))
    if fastest > _MUCH_FASTER:
        notes.append(
            Finding("it is set to cycle up to {times:.1f} times as fast as the method", times=fastest)
        )
    return notes


def _of_frequencies(result: "SpectrumResult", wire: Wire) -> list[Finding]:
    """The measured frequency against the method's, or for a block that the method lacks, the programme's."""
    delivered = [block for block in result.blocks if block.verified]
    if delivered and all(block.measured_hz is None for block in delivered):
        return [Finding("its record has no time, so its frequencies are not known")]
    fast = []
    for block in delivered:
        asked_hz = (_counterpart(block.low_n, block.high_n, wire) or block).frequency_hz
        if block.measured_hz and block.measured_hz > _MUCH_FASTER * asked_hz:
            fast.append((block.measured_hz / asked_hz, block.measured_hz, asked_hz))
    if not fast:
        return []
    _, measured_hz, asked_hz = max(fast)
    text = Finding(
        "its frequency was too high, at worst {value:.3g} Hz instead of {asked:g} Hz (blocks: {n})",
        value=measured_hz,
        asked=asked_hz,
        n=len(fast),
    )
    return [text]
