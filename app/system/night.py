"""Sees a run through the night: keeps the PC awake and quick, and says what could still end the run."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from evaluation.findings import Finding


@dataclass(frozen=True)
class Power:
    """What the system says of its power and its updates. Whatever it does not say is False."""

    on_battery: bool = False
    modern_standby: bool = False
    lid_suspends: bool = False
    usb_suspends: bool = False
    restart_pending: bool = False

    def warnings(self) -> list[Finding]:
        risks = [
            (
                self.restart_pending,
                Finding("Windows waits to restart for an update. Restart the PC before a long test."),
            ),
            (self.on_battery, Finding("The PC runs on its battery. Plug it in before a long test.")),
            (
                self.lid_suspends,
                Finding("Closing the lid puts the PC to sleep. Leave it open during a test."),
            ),
            (
                self.modern_standby,
                Finding(
                    "This PC may sleep once its screen is off. Leave the screen on and unlocked during a test."
                ),
            ),
            (
                self.usb_suspends,
                Finding(
                    "USB selective suspend is on, and can cut off an instrument. Switch it off under Power Options."
                ),
            ),
        ]
        return [warning for present, warning in risks if present]


def power() -> Power:
    if sys.platform == "win32":
        from app.system import windows

        return Power(
            on_battery=windows.on_battery(),
            modern_standby=windows.has_modern_standby(),
            lid_suspends=windows.lid_suspends(),
            usb_suspends=windows.usb_suspends(),
            restart_pending=windows.restart_pending(),
        )
    else:  # noqa: RET505 - mypy understands a platform test only in this form
        return Power()


@contextmanager
def protected_run(reason: str, unload: Callable[[], object]) -> Iterator[bool]:
    """For the length of a run. Yields whether the system agreed to stay awake.

    Windows shows `reason` to whoever signs out or restarts. If it goes ahead anyway, `unload` is called on another
    thread, and Windows is held until the block has ended or its own patience runs out.
    """
    from wakepy import keep

    with ExitStack() as stack:
        staying_awake = keep.running
        if sys.platform == "win32":
            from app.system import windows
            from app.system.windows_session import blocking_sign_out

            stack.enter_context(blocking_sign_out(reason, unload))
            stack.enter_context(windows.unthrottled())
            if windows.has_modern_standby():
                staying_awake = keep.presenting  # such a PC suspends its programs when the screen goes off
        yield bool(stack.enter_context(staying_awake(on_fail="pass")).active)
