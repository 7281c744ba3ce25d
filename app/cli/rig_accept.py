"""`trekbank rig accept`."""

import math
import signal
import sys
from dataclasses import asdict, replace
from typing import Annotated

import typer

from app.cli.common import AsJson, Exit, report, say
from app.cli.run import Emulate, Seed, TraceOption, Yes, job_from_options
from app.errors import BadInput


def accept(
    rig: Annotated[str, typer.Argument(metavar="RIG", help="A rig whose frame has a PLC.")],
    force: Annotated[
        float | None, typer.Option(metavar="N", help="The test force; 500 N if left out.")
    ] = None,
    yes: Yes = False,
    emulate: Emulate = False,
    seed: Seed = None,
    trace: TraceOption = None,
    as_json: AsJson = False,
) -> None:
    """Check a frame's PLC against the register map. It moves the frame, at a low force on a dummy specimen."""
    from app.acquisition.acceptance import DUMMY_STRENGTH, accept_rig, trial_force_n
    from app.acquisition.job import rig_setup

    setup = rig_setup(job_from_options(rig=rig, emulate=emulate, seed=seed))
    force_n = trial_force_n(setup.rig, force)
    if setup.emulation:
        setup = replace(setup, speed=math.inf)
    if not yes:
        say(
            f"The frame of rig {setup.rig.name} will move for about two minutes, and pull with up to {2 * force_n:.0f} N.\n"
            f"Mount a dummy that bears {DUMMY_STRENGTH * force_n:.0f} N, with a few millimetres of slack at most."
        )
        print(
            "Is everyone clear of it, and someone at the emergency stop? [y/N] ",
            end="",
            file=sys.stderr,
            flush=True,
        )
        if sys.stdin is None or sys.stdin.readline().strip().lower() not in ("y", "yes", "j", "ja"):
            raise BadInput("Not confirmed, so nothing has moved. In a script, add --yes.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it unloads, as on Ctrl-C
    found = accept_rig(
        setup,
        report=lambda check: say(f"{'ok' if check.ok else 'NO'}  {check.name}"),
        force_n=force_n,
        trace=trace,
    )
    lines = [f"Rig {setup.rig.name}, at {force_n:g} N{'  (SIMULATED)' * found.simulated}"]
    for check in found.checks:
        mark = "!!" if check.warning else "ok" if check.ok else "NO"
        lines.append(f"  {mark}  {check.name}: {check.detail}".removesuffix(": "))
        if check.warning or not check.ok:
            lines.append(f'      The register map says: "{check.sentence}"')
    lines += [found.ending, "The controller is accepted." if found.ok else "The controller is not accepted."]
    result = {
        "rig": setup.rig.name,
        "ok": found.ok,
        "simulated": found.simulated,
        "complete": found.complete,
        "force_N": force_n,
        "remaining_force_N": found.remaining_force_n,
        "ending": found.ending,
        "checks": [asdict(check) for check in found.checks],
    }
    report(as_json, result, "\n".join(lines))
    raise typer.Exit(Exit.DONE if found.ok else Exit.RIG_FAULT)
