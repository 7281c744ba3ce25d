"""Runs the acceptance test of a frame's controller for the window, where it can be stopped like any motion."""

from collections.abc import Callable

from app.acquisition.acceptance import Acceptance, Check, accept_rig
from app.acquisition.channel import serving
from app.acquisition.job import Job, rig_setup
from app.acquisition.virtual_hands import served_hands
from app.config.rig import Rig
from app.laboratory.commissioning.console import Console
from app.laboratory.finding import wait_until_free

_SERVED_DUMMY_MM_PER_N = 1e-3


def accept_controller(
    rig: Rig, force_n: float, console: Console, report: Callable[[Check], None], leaving: Callable[[], bool]
) -> Acceptance:
    """The caller has had the motion confirmed."""
    wait_until_free(setup := rig_setup(Job(rig=rig.source)), lambda: console.stopped)
    if hands := served_hands(rig):
        hands("mount_dummy", _SERVED_DUMMY_MM_PER_N)
    with serving(console.live):
        console.live.update(phase="ready", rig=rig.name, moving=True)
        try:
            result = accept_rig(setup, lambda: console.stopped or leaving(), report, force_n=force_n)
        finally:
            console.live.update(phase="finished", moving=False)
    if hands and result.unloaded:
        hands("mount_specimen")
    return result
