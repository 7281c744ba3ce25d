"""Holds up sign-out and restart. Windows asks only windows about those, so the runner keeps a hidden one."""

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

assert sys.platform == "win32"

import ctypes  # noqa: E402
from ctypes import wintypes  # noqa: E402

log = logging.getLogger("trekbank")

TITLE = "Trekbank: a test is running"
_DESTROY, _CLOSE, _QUERY_END_SESSION, _END_SESSION = 0x02, 0x10, 0x11, 0x16
_FINISH = 0x8000  # WM_APP, the first message that a program may give its own meaning
_WINDOW_PROCEDURE = -4
_FIRST_TO_BE_ASKED = 0x3FF  # before the window that watches the run is closed
_LONGEST_UNLOADING_S = 120.0

_MESSAGE = (wintypes.HWND, wintypes.UINT, wintypes.WPARAM, wintypes.LPARAM)
_Procedure = ctypes.WINFUNCTYPE(wintypes.LPARAM, *_MESSAGE)
_user = ctypes.WinDLL("user32", use_last_error=True)
_user.CreateWindowExW.restype = wintypes.HWND
_user.DefWindowProcW.argtypes, _user.DefWindowProcW.restype = _MESSAGE, wintypes.LPARAM
_user.PostMessageW.argtypes = _MESSAGE
_user.SetWindowLongPtrW.argtypes = (wintypes.HWND, ctypes.c_int, _Procedure)
_user.ShutdownBlockReasonCreate.argtypes = (wintypes.HWND, wintypes.LPCWSTR)
_user.DestroyWindow.argtypes = (wintypes.HWND,)


@contextmanager
def blocking_sign_out(reason: str, unload: Callable[[], object]) -> Iterator[None]:
    ready, finished = threading.Event(), threading.Event()
    windows: list[int] = []

    def answer(window: int, message: int, first: int, second: int) -> int:
        if message == _QUERY_END_SESSION:
            return 0  # no
        if message == _CLOSE or (message == _END_SESSION and first):
            log.warning("Windows is ending the runner, so the frame is unloaded.")
            unload()
            finished.wait(_LONGEST_UNLOADING_S)  # Windows ends the process once this is answered
        elif message == _FINISH:
            _user.DestroyWindow(window)
        elif message == _DESTROY:
            _user.PostQuitMessage(0)
        else:
            return int(_user.DefWindowProcW(window, message, first, second))
        return 0

    def listen() -> None:
        procedure = _Procedure(answer)
        try:
            window = _user.CreateWindowExW(0, "STATIC", TITLE, 0, 0, 0, 0, 0, None, None, None, None)
            if window:
                windows.append(window)
                _user.SetWindowLongPtrW(window, _WINDOW_PROCEDURE, procedure)
                ctypes.WinDLL("kernel32").SetProcessShutdownParameters(_FIRST_TO_BE_ASKED, 0)
            if not (window and _user.ShutdownBlockReasonCreate(window, reason)):
                log.warning("Sign-out could not be blocked: %s", ctypes.FormatError(ctypes.get_last_error()))
        finally:
            ready.set()
        message = wintypes.MSG()
        while window and _user.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
            _user.DispatchMessageW(ctypes.byref(message))

    thread = threading.Thread(target=listen, name="sign-out", daemon=True)
    thread.start()
    ready.wait()
    try:
        yield
    finally:
        finished.set()
        for window in windows:
            _user.PostMessageW(window, _FINISH, 0, 0)
        thread.join(5)
