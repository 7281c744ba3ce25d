"""Builds a spectrum programme from a base force, yearly load events and a design life."""

from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

import rig_configs
from app.certificate.document import Facts, Figure, Paragraph, Table
from app.config.kinds import CROP_WIRE
from app.config.programme import Preload, Programme, Repeat, Wave, Zero
from app.config.toml_file import ConfigFile, explained
from app.errors import BadInput
from app.language import Language, Translator
from app.methods.report import PictureFormat, Report, picture
from drivers.settings import Settings
from evaluation.findings import Finding
from evaluation.wire_force.spectrum import LoadEvent, one_year

_SHIPPED = Path(rig_configs.__file__).parent / "programmes" / "spectrum.toml"


class Event(Settings):
    name: str = Field(min_length=1, max_length=100)
    name_nl: str = Field(default="", max_length=100)
    per_year: int = Field(ge=1, le=10_000_000)
    from_n: float = 0.0
    to_n: float
    frequency_hz: float = Field(ge=0.001)

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if abs(self.to_n - self.from_n) < 15:
            raise ValueError("from_N and to_N must be at least 15 N apart, or no cycle can be verified")
        return self


class Events(ConfigFile):
    folder = "events"
    noun = "set of load events"

    design_life_years: int = Field(default=15, ge=1, le=200)
    lives: int = Field(default=2, ge=1, le=10)
    preload_n: float = Field(default=100.0, gt=0)
    crop_frequency_hz: float = Field(default=0.1, ge=0.001)
    connections: int = Field(default=4, ge=1)
    events: tuple[Event, ...] = Field(min_length=1, max_length=40)


def build(base_force_n: float, events: Events, name: str = "") -> Programme:
    """Anything but the report's own spectrum is marked as derived."""
    if not 0 < base_force_n <= 1e6:
        raise BadInput(f"The base force must be above 0 and at most 1000000 N, not {base_force_n:g}.")
    load_events = [LoadEvent(**dict(event)) for event in events.events]
    blocks = one_year(base_force_n, load_events, events.preload_n, events.crop_frequency_hz)
    for block in blocks[1:-1]:
        if not min(base_force_n, block.level_1_n) > events.preload_n:
            raise BadInput(
                f"On a base force of {base_force_n:g} N, '{block.name}' takes the force to {block.level_1_n:g} N. "
                f"It must stay above the preload of {events.preload_n:g} N."
            )
    years = events.lives * events.design_life_years
    with explained(events.name):
        waves = tuple(
            Wave(
                type="half_sine" if block.half else "sine",
                **{k: v for k, v in vars(block).items() if k != "half"},
            )
            for block in blocks
        )
        programme = Programme(
            name=name or f"{events.name}-{base_force_n:g}",
            method=CROP_WIRE,
            base_force_n=base_force_n,
            full_years=years,
            connections=events.connections,
            steps=(Zero(), Preload(force_n=events.preload_n), Repeat(count=years, steps=waves)),
        )
    published = Programme.load(_SHIPPED)
    if programme.steps == published.steps:
        return programme.model_copy(update=published.model_dump(include={"description", "description_nl"}))
    what = Finding(
        "Derived, not published: load events '{name}' on {force:g} N, {cycles:,} cycles",
        name=events.name,
        force=base_force_n,
        cycles=programme.cycle_count(),
    )
    words = {"description": str(what), "description_nl": Translator("nl")(what)}
    return programme.model_copy(update={"derived": True, **words})


def as_table(programme: Programme) -> dict[str, Any]:
    """What goes into its TOML file."""
    stated = programme.model_dump(mode="json", exclude_unset=True, exclude={"name", "steps"})
    return {"format_version": 1, **stated, "steps": programme.model_dump(mode="json")["steps"]}


def calculate(base_force_n: float, events: Events, language: Language = "en") -> Report:
    tr, programme = Translator(language), build(base_force_n, events)
    waves = [action for _, action in programme.actions() if isinstance(action, Wave)]
    peak_n = max(max(wave.level_1_n, wave.level_2_n) for wave in waves)
    hours, minutes = divmod(round(programme.duration_s() / 60), 60)
    facts = [
        (tr("Base force"), tr("{value:g} N", value=base_force_n)),
        (tr("Highest force"), tr("{value:g} N", value=peak_n)),
        (tr("Years"), f"{events.lives} × {events.design_life_years} = {programme.years}"),
        (tr("Cycles"), tr.format_field(programme.cycle_count(), ",")),
        (tr("Duration"), tr("{h} h {m} min", h=hours, m=minutes) if hours else f"{minutes} min"),
    ]
    head = [tr("Block"), "Hz", tr("Count"), tr("Level 1 (N)"), tr("Level 2 (N)")]
    rows = [
        [
            (language == "nl" and wave.name_nl) or wave.name,
            tr.format_field(wave.frequency_hz, "g"),
            "½" if wave.type == "half_sine" else str(wave.count),
            *(tr.format_field(level_n, "g") for level_n in (wave.level_1_n, wave.level_2_n)),
        ]
        for wave in waves
    ]
    origin = tr("This is the spectrum of TNO report 2020 R11388.")
    if programme.derived:
        origin = tr(
            "This spectrum is derived by the laboratory. It is not the one in TNO report 2020 R11388."
        )

    def figure(form: PictureFormat) -> Figure:
        from app.certificate import figures

        with figures.drawing(tr, tr("Time (s)"), tr("Force (N)"), 55) as axes:
            start_s = 0.0
            for wave in waves:
                span_s = (
                    start_s,
                    start_s + (0.5 if wave.type == "half_sine" else wave.count) / wave.frequency_hz,
                )
                if wave.type == "half_sine":
                    axes.plot(span_s, (wave.level_1_n, wave.level_2_n), color=figures.COLOURS[0])
                else:
                    axes.fill_between(
                        span_s, wave.level_1_n, wave.level_2_n, color=figures.COLOURS[0], linewidth=0
                    )
                start_s = span_s[1]
            axes.set_ylim(bottom=0)
            return Figure(
                picture(axes, form), tr("One year. Each band is a block of sines between its two levels.")
            )

    results = {
        "base_force_N": base_force_n,
        "peak_force_N": peak_n,
        "years": programme.years,
        "cycles": programme.cycle_count(),
        "derived": programme.derived,
        "blocks": [wave.model_dump(mode="json") for wave in waves],
    }
    return Report(
        "wire_spectrum",
        language,
        tr("Load spectrum"),
        f"{events.name}, {facts[0][1]}",
        results,
        {"base_force_N": base_force_n, "events": events.model_dump(mode="json")},
        [Paragraph(origin), Facts(facts, columns=2), Table(head, rows, "Lrrrr")],
        figure,
    )


def recompute(inputs: dict[str, Any], _: list[Path]) -> dict[str, Any]:
    return calculate(inputs["base_force_N"], Events.model_validate(inputs["events"])).results
