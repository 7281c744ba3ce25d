"""The two-mass model of a blow, beside its closed-form bounds."""

from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from app.certificate.document import Block, Facts, Figure, Formula, Heading, Paragraph, Symbols, Table
from app.errors import BadInput
from app.language import Language, Translator
from app.methods.report import PictureFormat, Report, picture
from drivers.settings import Settings
from evaluation.impact.two_mass import Collision, OutOfRange, Response, respond, shoulder_stiffness_n_per_m


class Model(Settings):
    """A stiffness of None is that of a shoulder."""

    mass: float = Field(ge=1e-3, le=1e6)
    stiffness: float | None = Field(ge=1, le=1e12)
    speed: float = Field(ge=1e-3, le=1000)
    target_mass: float = Field(ge=1e-3, le=1e9)
    target_stiffness: float = Field(ge=1, le=1e13)


def calculate(model: Model, language: Language = "en") -> Report:
    tr = Translator(language)
    if model.stiffness is None and not 0.2 <= model.speed <= 2.6:
        raise BadInput(tr("The shoulder's stiffness is known from 0.2 to 2.6 m/s only. Give a stiffness."))
    k1 = model.stiffness or shoulder_stiffness_n_per_m(model.mass, model.speed)
    collision = Collision(model.mass, k1, model.speed, model.target_mass, model.target_stiffness)
    try:
        found = respond(collision)
    except OutOfRange:
        raise BadInput(
            tr(
                "Impactor and target vibrate on scales too far apart for this model. Are the stiffnesses in N/m?"
            )
        ) from None

    def newtons(force_n: float) -> str:
        return f"{tr.number(force_n)} N"

    given = [
        (Symbols(tr("Impactor mass m_1")), tr("{value:g} kg", value=model.mass)),
        (Symbols(tr("Target mass m_2")), tr("{value:g} kg", value=model.target_mass)),
        (Symbols(tr("Stiffness k_1")), tr("{value:.9g} N/m", value=k1)),
        (Symbols(tr("Stiffness k_2")), tr("{value:.9g} N/m", value=model.target_stiffness)),
        (tr("Speed v"), tr("{value:g} m/s", value=model.speed)),
        (tr("Kinetic energy E"), f"{tr.number(collision.energy_j, 1)} J"),
    ]
    outcome = [
        (Symbols(tr("Internal force F_int")), newtons(found.internal_force_n)),
        (Symbols(tr("Contact force F_ext")), newtons(found.contact_force_n)),
        (Symbols(tr("Energy E_pot")), f"{tr.number(found.energy_j, 1)} J"),
        (tr("Factor K"), tr.number(found.k, 3)),
        (Symbols(tr("Time t_max")), f"{tr.number(1000 * found.t_max_s, 1)} ms"),
    ]
    bounds = [
        [tr("All energy transferred"), newtons(collision.full_transfer_n)],
        [
            tr("Fully inelastic, keeping {share:.0f} % of the energy", share=100 * collision.inelastic_share),
            newtons(collision.inelastic_n),
        ],
        [tr("Fully elastic, on a rigid target"), newtons(collision.rigid_target_n)],
    ]
    summary: list[Block] = [
        Facts(outcome, columns=2),
        *([Paragraph(" ".join(later))] if (later := _later_forces(tr, found)) else []),
        Table([tr("Closed form"), tr("Force")], bounds, "Lr"),
    ]

    def working() -> list[Block]:
        return [
            Heading(tr("Working")),
            Paragraph(
                tr(
                    "After TNO-Bouw report B-92-1218. There is no gravity, and the impactor's spring only pushes."
                )
            ),
            Formula(
                "m_1 dot.double(x)_1 = -F, quad m_2 dot.double(x)_2 = F - k_2 x_2, quad F = k_1 max(x_1 - x_2, 0)"
            ),
            Paragraph(
                tr("At the first maximum x of the target's deflection, and then the three closed forms:")
            ),
            Formula(
                'F_"int" = k_2 x, quad E_"pot" = k_2 x^2 slash 2, quad K = x sqrt(k_2 m_2) slash (v m_1)'
            ),
            Formula("sqrt(2 E k_2), quad sqrt(2 E k_2 m_1 slash (m_1 + m_2)), quad v sqrt(m_1 k_1)"),
        ]

    results = {
        "internal_force_N": found.internal_force_n,
        "contact_force_N": found.contact_force_n,
        "energy_J": found.energy_j,
        "K": found.k,
        "t_max_s": found.t_max_s,
        "highest_internal_force_N": found.highest_internal_n,
        "highest_contact_force_N": found.highest_contact_n,
        "first_contact_peak_N": found.first_contact_peak_n,
        "kinetic_energy_J": collision.energy_j,
        "stiffness_N_per_m": k1,
        "bounds": {
            "full_transfer_N": collision.full_transfer_n,
            "inelastic_N": collision.inelastic_n,
            "inelastic_energy_share": collision.inelastic_share,
            "rigid_target_N": collision.rigid_target_n,
        },
    }
    return Report(
        "impact_model",
        language,
        tr("Two-mass impact model"),
        tr(
            "{mass:g} kg at {speed:g} m/s on {target:g} kg",
            mass=model.mass,
            speed=model.speed,
            target=model.target_mass,
        ),
        results,
        model.model_dump(),
        summary,
        lambda form: _figure(tr, found, form),
        working,
        lambda: [Heading(tr("Given"), 0), Facts(given, columns=2), Heading(tr("Result"), 0)],
    )


def _later_forces(tr: Translator, found: Response) -> list[str]:
    notes = []
    if (force_n := found.highest_internal_n) > 1.005 * found.internal_force_n:
        notes.append(tr("After its first maximum the internal force rises to {force:.0f} N.", force=force_n))
    if (force_n := found.highest_contact_n) > 1.005 * found.contact_force_n:
        notes.append(tr("Later in the blow the contact force rises to {force:.0f} N.", force=force_n))
    return notes


def _figure(tr: Translator, found: Response, form: PictureFormat) -> Figure:
    from app.certificate import figures

    parted_s = found.time_s[np.flatnonzero(found.contact_n)[-1]]
    shown = found.time_s <= 1.15 * max(parted_s, 1.6 * found.t_max_s)
    time_ms = 1000 * found.time_s[shown]
    with figures.drawing(tr, tr("Time (ms)"), tr("Force (kN)"), 45) as axes:
        axes.plot(
            time_ms, found.contact_n[shown] / 1000, "--", color=figures.COLOURS[1], label=tr("contact force")
        )
        axes.plot(
            time_ms, found.internal_n[shown] / 1000, color=figures.COLOURS[0], label=tr("internal force")
        )
        axes.plot(
            1000 * found.t_max_s, found.internal_force_n / 1000, "o", color=figures.COLOURS[0], markersize=4
        )
        axes.set_xlim(left=0)
        axes.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
        return Figure(picture(axes, form), tr("Force against time. The dot is the first maximum."))


def recompute(inputs: dict[str, Any], _: list[Path]) -> dict[str, Any]:
    return calculate(Model.model_validate(inputs)).results
