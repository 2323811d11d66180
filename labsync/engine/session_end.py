"""Holding up a sign-out, shutdown or restart of Windows until the cell is safe.

Unix sends SIGTERM first and waits. Windows sends a console program nothing once it has loaded
user32, as the drivers do (bugs.python.org/issue41298), but it does ask every top-level window,
even a hidden one, and waits for its answer.
"""

import logging
import sys
import threading
from collections.abc import Callable
from typing import Any

WINDOW_CLASS = "labsync guardian"
WM_QUERYENDSESSION = 0x11
WM_ENDSESSION = 0x16
#: CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT and CTRL_SHUTDOWN_EVENT.
_CONSOLE_ENDS = (2, 5, 6)
#: Programs are ended from the highest level down. This is the highest that is not the system's.
_FIRST_TO_BE_TOLD = 0x3FF
_REASON = "labsync is putting the electrochemical cell in its safe state."
_READY_S = 10.0


def before_session_ends(make_safe: Callable[[], None]) -> None:
    """Windows waits for `make_safe`, which may be called more than once, and from any thread."""
    if sys.platform == "win32":
        ready = threading.Event()

        def listen() -> None:
            try:
                _listen(make_safe, ready.set)
            except OSError:
                logging.exception("A sign-out or shutdown will not be noticed")
                ready.set()

        threading.Thread(target=listen, name="session", daemon=True).start()
        ready.wait(_READY_S)


if sys.platform == "win32":
    import ctypes
    import os
    from ctypes import wintypes as win

    _MESSAGE = (win.HWND, win.UINT, win.WPARAM, win.LPARAM)
    _Procedure = ctypes.WINFUNCTYPE(ctypes.c_ssize_t, *_MESSAGE)
    _ConsoleHandler = ctypes.WINFUNCTYPE(win.BOOL, win.DWORD)

    class _WindowClass(ctypes.Structure):
        _fields_ = (
            ("style", win.UINT),
            ("procedure", _Procedure),
            ("class_extra", ctypes.c_int),
            ("window_extra", ctypes.c_int),
            ("instance", win.HINSTANCE),
            ("icon", win.HANDLE),
            ("cursor", win.HANDLE),
            ("background", win.HANDLE),
            ("menu", win.LPCWSTR),
            ("name", win.LPCWSTR),
        )

    def _listen(make_safe: Callable[[], None], ready: Callable[[], None]) -> None:
        user, kernel = (ctypes.WinDLL(name, use_last_error=True) for name in ("user32", "kernel32"))
        user.DefWindowProcW.argtypes, user.DefWindowProcW.restype = _MESSAGE, ctypes.c_ssize_t
        user.CreateWindowExW.restype = kernel.GetModuleHandleW.restype = ctypes.c_void_p

        def on_message(window: int, message: int, first: int, second: int) -> Any:
            # Already at the question: a forced restart may not get as far as the second message.
            if message == WM_QUERYENDSESSION or (message == WM_ENDSESSION and first):
                user.ShutdownBlockReasonCreate(win.HWND(window), _REASON)
                make_safe()
                user.ShutdownBlockReasonDestroy(win.HWND(window))
                return message == WM_QUERYENDSESSION
            return user.DefWindowProcW(window, message, first, second)

        def on_console(event: int) -> bool:
            if event in _CONSOLE_ENDS:
                make_safe()
            return event in _CONSOLE_ENDS

        # Both callbacks must live as long as the loop below.
        console_handler, instance = _ConsoleHandler(on_console), kernel.GetModuleHandleW(None)
        kind = _WindowClass(procedure=_Procedure(on_message), instance=instance, name=WINDOW_CLASS)
        kernel.SetConsoleCtrlHandler(console_handler, True)
        kernel.SetProcessShutdownParameters(_FIRST_TO_BE_TOLD, 0)
        user.RegisterClassW(ctypes.byref(kind))
        # Never shown, but not message-only: such windows are not asked.
        shape = (0, 0, 0, 0, 0, None, None, win.HINSTANCE(instance), None)
        if not user.CreateWindowExW(0, WINDOW_CLASS, f"labsync {os.getpid()}", *shape):
            logging.error("A sign-out will not be noticed (error %s)", ctypes.get_last_error())
        ready()
        message = win.MSG()
        while user.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
            user.DispatchMessageW(ctypes.byref(message))
