"""Log-off, shutdown and a closing console on Windows, which sends no signal that leaves time.

A process that has loaded user32 hears of the first two only through a window. It is ended when it
returns from WM_ENDSESSION, or after 5 s unless that window has given a reason to wait. See
Microsoft's "Shutdown Changes for Windows Vista".
"""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

from daq.messages import warn

# Windows ends the highest level first. Python's launchers, which take their child with them, are
# at the default of 0x280.
RUN_LEVEL = 0x3FF
GUARDIAN_LEVEL = 0x300
WINDOW_TITLE = "prtcal"
_WAIT_S = 120.0
_SESSION = "Windows logged off or shut down"
_CONSOLE_EVENTS = {2: "the console window was closed", 5: _SESSION, 6: _SESSION}
_WM_DESTROY, _WM_CLOSE, _WM_ENDSESSION = 0x02, 0x10, 0x16
_WM_DONE = 0x8000


@contextlib.contextmanager
def delaying_session_end(on_end: Callable[[str], None], level: int) -> Iterator[None]:
    """`on_end` gets the reason, in another thread. Windows then waits for the block to be left."""
    left = threading.Event()

    def end(reason: str) -> None:
        on_end(reason)
        left.wait(_WAIT_S)

    with contextlib.ExitStack() as stack:
        if sys.platform == "win32":
            stack.enter_context(_console_handler(end, level))
            stack.enter_context(_window(end))
        stack.callback(left.set)
        yield


if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes as w

    _MESSAGE = (w.HWND, w.UINT, w.WPARAM, w.LPARAM)
    _Procedure = ctypes.WINFUNCTYPE(w.LPARAM, *_MESSAGE)

    @contextlib.contextmanager
    def _console_handler(end: Callable[[str], None], level: int) -> Iterator[None]:
        @ctypes.WINFUNCTYPE(w.BOOL, w.DWORD)
        def handle(event: int) -> bool:
            if event in _CONSOLE_EVENTS:
                end(_CONSOLE_EVENTS[event])
            return event in _CONSOLE_EVENTS

        kernel = ctypes.WinDLL("kernel32")
        kernel.SetProcessShutdownParameters(level, 0)
        kernel.SetConsoleCtrlHandler(handle, True)
        try:
            yield
        finally:
            kernel.SetConsoleCtrlHandler(handle, False)

    @contextlib.contextmanager
    def _window(end: Callable[[str], None]) -> Iterator[None]:
        """Hidden, but top-level: a message-only window is not told."""
        user = _user32()
        made, window = threading.Event(), None

        @_Procedure
        def procedure(handle: int, message: int, ending: int, flags: int) -> int:
            # WM_QUERYENDSESSION gets the default "yes": a shutdown may yet be cancelled.
            if message == _WM_ENDSESSION and ending:
                end(_SESSION)
            elif message == _WM_CLOSE:  # as from `taskkill` without /F
                end("Windows asked prtcal to close")
            elif message == _WM_DONE:
                user.ShutdownBlockReasonDestroy(handle)
                user.DestroyWindow(handle)
            elif message == _WM_DESTROY:
                user.PostQuitMessage(0)
            else:
                return int(user.DefWindowProcW(handle, message, ending, flags))
            return 0

        def serve() -> None:
            nonlocal window
            try:
                window = user.CreateWindowExW(0, "STATIC", WINDOW_TITLE, *[0] * 9)
                if window:
                    user.set_window_long(window, -4, procedure)  # GWLP_WNDPROC
                    user.ShutdownBlockReasonCreate(window, "prtcal must park the heat sources.")
            finally:
                made.set()
            message = w.MSG()
            while window and user.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
                user.DispatchMessageW(ctypes.byref(message))

        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        made.wait()
        if not window:
            warn(
                "Windows gave prtcal no window, so a log-off or shutdown would leave the sources "
                "on; end the run with `prtcal stop` before either"
            )
        try:
            yield
        finally:
            if window:
                user.PostMessageW(window, _WM_DONE, 0, 0)
                thread.join(5.0)

    def _user32() -> Any:
        user: Any = ctypes.WinDLL("user32")
        # 32-bit Windows has only the older name.
        user.set_window_long = getattr(user, "SetWindowLongPtrW", user.SetWindowLongW)
        user.set_window_long.argtypes = (w.HWND, w.INT, _Procedure)
        named = (w.DWORD, w.LPCWSTR, w.LPCWSTR, w.DWORD)
        user.CreateWindowExW.argtypes = (*named, *[w.INT] * 4, *[w.HANDLE] * 4)
        user.CreateWindowExW.restype = w.HWND
        user.DefWindowProcW.argtypes = user.PostMessageW.argtypes = _MESSAGE
        user.DefWindowProcW.restype = w.LPARAM
        user.ShutdownBlockReasonCreate.argtypes = (w.HWND, w.LPCWSTR)
        user.ShutdownBlockReasonDestroy.argtypes = user.DestroyWindow.argtypes = (w.HWND,)
        return user
