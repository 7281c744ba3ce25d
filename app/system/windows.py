"""Windows' power settings and scheduling. Import it on Windows only."""

import logging
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager

assert sys.platform == "win32"

import ctypes  # noqa: E402
import winreg  # noqa: E402
from ctypes import wintypes  # noqa: E402

log = logging.getLogger("trekbank")

_kernel, _power = ctypes.WinDLL("kernel32", use_last_error=True), ctypes.WinDLL("powrprof")
_THIS_PROCESS = wintypes.HANDLE(-1)
_ABOVE_NORMAL_PRIORITY = 0x8000
_POWER_THROTTLING = 4  # of PROCESS_INFORMATION_CLASS
_EXECUTION_SPEED, _IGNORE_TIMER_RESOLUTION = 1, 4
_LID_PRESENT, _ALWAYS_ON_ALWAYS_CONNECTED = 2, 20  # bytes of SYSTEM_POWER_CAPABILITIES
# Settings of the power plan, each as its group and its own identifier.
_LID_ACTION = ("4f971e89-eebd-4455-a8de-9e59040e7347", "5ca83367-6e45-459f-a27b-476b1d01c936")
_USB_SUSPEND = ("2a737441-1930-4402-8d77-b2bebba308a3", "48e6b7a6-50f5-4782-a5d4-53bb8f07e226")
_RESTART_KEYS = (
    r"SOFTWARE\Microsoft\Windows\CurrentVersion\WindowsUpdate\Auto Update\RebootRequired",
    r"SOFTWARE\Microsoft\Windows\CurrentVersion\Component Based Servicing\RebootPending",
)


def on_battery() -> bool:
    status = ctypes.create_string_buffer(12)  # SYSTEM_POWER_STATUS, whose first byte is 0 without mains
    return bool(_kernel.GetSystemPowerStatus(status)) and status.raw[0] == 0


def has_modern_standby() -> bool:
    return _capable(_ALWAYS_ON_ALWAYS_CONNECTED)


def lid_suspends() -> bool:
    return _capable(_LID_PRESENT) and _is_on(*_LID_ACTION)


def usb_suspends() -> bool:
    return _is_on(*_USB_SUSPEND)


def restart_pending() -> bool:
    return any(map(_key_exists, _RESTART_KEYS))


@contextmanager
def unthrottled() -> Iterator[None]:
    """A process without a window counts as background work, which Windows slows down and gives coarse timers."""
    earlier = _kernel.GetPriorityClass(_THIS_PROCESS)
    if not _kernel.SetPriorityClass(_THIS_PROCESS, _ABOVE_NORMAL_PRIORITY):
        log.warning(
            "The runner's priority could not be raised: %s", ctypes.FormatError(ctypes.get_last_error())
        )
    for policy in (
        _EXECUTION_SPEED | _IGNORE_TIMER_RESOLUTION,
        _EXECUTION_SPEED,
    ):  # Windows 10 knows only the first
        state = (wintypes.ULONG * 3)(1, policy, 0)  # version, what we decide ourselves, and what is then on
        if _kernel.SetProcessInformation(_THIS_PROCESS, _POWER_THROTTLING, state, ctypes.sizeof(state)):
            break
    else:
        log.warning(
            "Power throttling could not be switched off: %s", ctypes.FormatError(ctypes.get_last_error())
        )
    try:
        yield
    finally:
        _kernel.SetPriorityClass(_THIS_PROCESS, earlier)


def _capable(byte: int) -> bool:
    capabilities = ctypes.create_string_buffer(128)
    _power.GetPwrCapabilities(capabilities)  # it leaves zeros if it fails
    return capabilities.raw[byte] != 0


def _is_on(group: str, setting: str) -> bool:
    """Whether a setting of the active power plan is other than 0, on mains power."""
    scheme, value = ctypes.c_void_p(), wintypes.DWORD()
    if _power.PowerGetActiveScheme(None, ctypes.byref(scheme)):
        return False
    try:
        names = (uuid.UUID(group).bytes_le, uuid.UUID(setting).bytes_le)
        return (
            not _power.PowerReadACValueIndex(None, scheme, *names, ctypes.byref(value)) and value.value != 0
        )
    finally:
        _kernel.LocalFree(scheme)


def _key_exists(name: str) -> bool:
    try:
        winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, name).Close()
    except OSError:
        return False
    return True
