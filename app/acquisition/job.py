"""What a runner is asked to do, and everything about it that can be checked without touching the rig."""

import logging
import math
import secrets
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from app.acquisition.suitability import misfits
from app.config import people
from app.config.kinds import CROP_WIRE, method_of
from app.config.programme import Programme
from app.config.rig import Rig
from app.config.toml_file import explained
from app.config.wire import Wire
from app.errors import BadInput
from app.records import layout
from app.records.causes import SPECIMEN_FAILED
from app.records.checkpoint import Checkpoint
from app.records.recovery import recover
from app.records.run import Run
from app.records.run_settings import Instrument, RunSettings, SpecimenSettings, storable
from app.records.series import Series, is_series, refuse_misfit
from app.records.series_details import Details
from drivers.settings import Settings
from drivers.virtual.settings import Connector

VIRTUAL_LENGTH_MM = 500.0
log = logging.getLogger("trekbank")


class Job(Settings):
    """`run` records a new run to `out`, `resume` goes on with it, and `manual` only connects, for jogging.

    `speed` None is as fast as possible. It and `seed` and `connector` are for emulated rigs. `details` replace
    keys of the programme's drop step, or give a `Geometry`. A wire, free length or angle of None is that of the
    series that holds `out`. Manual work `after` a run goes on with its zeros. A runner that was started
    `from_terminal` always waits for a confirmation, and enters the run in its series itself.
    """

    mode: Literal["run", "resume", "manual"] = "run"
    out: Path | None = None
    rig: str | None = None
    programme: str | None = None
    wire: str | None = None
    years: int | None = Field(default=None, ge=1)
    specimen: str | None = None
    free_length_mm: float | None = Field(default=None, gt=0)
    angle_deg: float | None = Field(default=None, ge=0, lt=90)
    emulate: bool = False
    speed: float | None = Field(default=1.0, gt=0)
    seed: int | None = Field(default=None, ge=0)
    connector: Connector | None = None
    trace: Path | None = None
    details: dict[str, Any] = Field(default_factory=dict)
    after: Path | None = None
    from_terminal: bool = False
    operator: str = Field(default_factory=people.logged_in_name)


class Geometry(Settings):
    """What a test of a material needs to know of its specimen."""

    area_mm2: float | None = Field(default=None, gt=0)
    gauge_length_mm: float | None = Field(default=None, gt=0)


@dataclass(frozen=True)
class Setup:
    """A job with its files read. `emulation` is None for a real rig."""

    rig: Rig
    wire: Wire | None = None
    free_length_mm: float | None = None
    emulation: dict[str, Any] | None = None
    speed: float = 1.0
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    instruments: tuple[Instrument, ...] = ()  # as frozen in the run that is resumed


@dataclass(frozen=True)
class RunSetup:
    """A run to record. When it is resumed, `verified` holds the counts so far, by step."""

    setup: Setup
    path: Path
    programme: Programme
    settings: RunSettings
    resuming: bool = False
    verified: dict[int, int] = field(default_factory=dict)


def rig_setup(job: Job, usual: Details | None = None) -> Setup:
    rig, usual = Rig.load(_needed(job.rig, "rig")), usual or Details()
    wire = Wire.load(job.wire) if job.wire else usual.wire
    length_mm = job.free_length_mm or usual.free_length_mm
    if not (job.emulate or rig.emulate):
        _refuse_emulation_options(job, rig)
        return Setup(rig, wire, length_mm)
    if job.connector:
        rig = rig.model_copy(update={"virtual": rig.virtual.model_copy(update={"connector": job.connector})})
    emulation = {"seed": secrets.randbelow(10**6) if job.seed is None else job.seed}
    return Setup(rig, wire, length_mm or VIRTUAL_LENGTH_MM, emulation, job.speed or math.inf)


def new_run(job: Job) -> RunSetup:
    """Raises BadInput for whatever is wrong with the files, before anything is connected."""
    path = layout.followed(Path(_needed(job.out, "run file")))
    programme = Programme.load(name := _needed(job.programme, "programme"))
    takes_geometry = programme.pull is not None and method_of(programme.kind) != CROP_WIRE
    programme = programme.with_details({} if takes_geometry else job.details)
    if job.years is not None:
        programme = programme.with_years(job.years)
    usual = Series.open(path.parent, write=False).details if is_series(path.parent) else Details()
    setup = rig_setup(job, usual)
    details: dict[str, Any] = {}
    if programme.drop:
        setup, details = replace(setup, wire=None, free_length_mm=None), programme.drop.blow()
    elif takes_geometry:
        setup, details = _with_geometry(setup, job)
    if problems := misfits(programme, setup.rig):
        raise BadInput(f"{Programme.locate(name)}: {problems[0]}")
    if path.exists() or layout.journal_path(path).exists():
        raise BadInput(f"{path}: already exists. Choose another name, or go on with it: trekbank resume.")
    frame = setup.rig.frame_settings()
    settings = RunSettings(
        kind=programme.kind,
        operator=job.operator,
        simulated=setup.emulation is not None or setup.rig.simulated,
        specimen=SpecimenSettings(
            id=storable(job.specimen or path.stem),
            free_length_mm=setup.free_length_mm,
            angle_deg=usual.angle_deg if job.angle_deg is None else job.angle_deg,
        ),
        transducers=len(setup.rig.displacement),
        wire=setup.wire,
        programme=programme,
        rig=setup.rig.frozen(),
        rig_file=setup.rig.source,
        frame_compliance_mm_per_n=frame.compliance_mm_per_n if frame else None,
        emulation=setup.emulation,
        details=details,
    )
    refuse_misfit(path, settings.wire, settings.simulated, settings.kind)
    return RunSetup(setup, path, programme, settings)


def _with_geometry(setup: Setup, job: Job) -> tuple[Setup, dict[str, Any]]:
    """The area is by default the wire's. A virtual wire is as long as its gauge length."""
    with explained("options"):
        given = Geometry.model_validate(job.details)
    length_mm = given.gauge_length_mm
    if setup.emulation is not None:
        length_mm = length_mm or setup.free_length_mm
        setup = replace(setup, free_length_mm=job.free_length_mm or length_mm)
    area_mm2 = given.area_mm2 or (setup.wire.area_mm2 if setup.wire else None)
    return setup, Geometry(area_mm2=area_mm2, gauge_length_mm=length_mm).model_dump(exclude_none=True)


def manual_setup(job: Job) -> Setup:
    """After a run on this same rig, the force goes on from that run's zeros, and a virtual specimen stays mounted."""
    setup = rig_setup(job.model_copy(update={"speed": 1.0}))
    if job.after is None:
        return setup
    try:
        with Run(job.after) as run:
            settings, checkpoint = run.settings, Checkpoint.from_stored(run.checkpoint)
    except BadInput as error:
        log.warning("connecting without the zeros of the last run: %s", error)
        return setup
    if (settings.emulation is None) != (setup.emulation is None) or _first_difference(
        settings.rig, setup.rig.frozen()
    ):
        return setup
    length_mm = settings.specimen.free_length_mm
    return Setup(setup.rig, settings.wire, length_mm, settings.emulation, 1.0, checkpoint)


def resumed_run(job: Job) -> RunSetup:
    """The caller holds the run's lock. Progress is taken from the recorded force, as the evaluation takes it."""
    path = layout.followed(Path(_needed(job.out, "run file")))
    recover(path)
    with Run(path) as run:
        if reason := why_not_resumable(run):
            raise BadInput(f"{path}: cannot be resumed: {reason}.")
        settings, checkpoint, cycles = run.settings, Checkpoint.from_stored(run.checkpoint), run.cycles()
    assert settings.programme is not None and settings.rig is not None
    if job.rig or Path(settings.rig_file or "").is_file():
        rig = Rig.load(job.rig or settings.rig_file or "")
        if changed := _first_difference(settings.rig, rig.frozen()):
            raise BadInput(
                f"{rig.source}: {changed}. A run goes on only with the settings that it began with."
            )
    else:
        with explained(path, "settings", "rig"):
            rig = Rig.model_validate(settings.rig)
    if settings.emulation is None:
        _refuse_emulation_options(job, rig)
    verified: dict[int, int] = {}
    for step in cycles["step"][cycles["verified"] == 1].tolist():
        verified[step] = verified.get(step, 0) + 1
    length_mm, speed = settings.specimen.free_length_mm, job.speed or math.inf
    setup = Setup(rig, settings.wire, length_mm, settings.emulation, speed, checkpoint, settings.instruments)
    return RunSetup(setup, path, settings.programme, settings, resuming=True, verified=verified)


def why_not_resumable(run: Run) -> str | None:
    if run.status == "complete":
        return "it is complete"
    if run.status == "recording":
        return f"it is still recording, or {layout.journal_path(run.path).name} is missing"
    if run.settings.programme is None or run.settings.rig is None:
        return "it was not recorded by Trekbank"
    if run.settings.programme.drop:
        return "a drop cannot be taken up again. Record a new one"
    if not run.settings.programme.pull and (failure := specimen_failure(run)):
        return "the specimen broke" if failure == "break" else "the specimen slid out"
    return None


def specimen_failure(run: Run) -> str | None:
    """How the runner saw the specimen fail, if it did."""
    return next((event.kind for event in run.events if event.kind in SPECIMEN_FAILED), None)


def _needed(value: object, what: str) -> str:
    if value is None:
        raise BadInput(f"No {what} is given.")
    return str(value)


def _refuse_emulation_options(job: Job, rig: Rig) -> None:
    if job.speed != 1 or job.seed is not None or job.connector:
        raise BadInput(f"{rig.source}: is a real rig. --speed, --seed and --connector need --emulate.")


# A USB adapter may come back under another name. The instruments' serial numbers are compared instead.
_MAY_CHANGE = {"port", "virtual", "name", "description", "calibration"}


def _first_difference(then: Any, now: Any, place: str = "") -> str | None:
    if isinstance(then, dict) and isinstance(now, dict):
        pairs = [(then[key], now.get(key), f"{place}.{key}") for key in then if key not in _MAY_CHANGE]
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        pairs = [
            (*pair, place + f"[{n}]" * (len(now) > 1))
            for n, pair in enumerate(zip(then, now, strict=True), 1)
        ]
    elif then == now:
        return None
    else:
        detail = "has changed" if isinstance(then, dict | list) else f"was {then}, and is now {now}"
        return f"{place.lstrip('.')}: {detail}"
    return next(filter(None, (_first_difference(*pair) for pair in pairs)), None)
