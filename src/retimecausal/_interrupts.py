"""Ctrl-C: end a command at once, but not in the middle of what must be done whole."""

import gc
import os
import signal
import socket
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

INTERRUPTED = 130
"""The exit status by which shells report Ctrl-C."""

_SECONDS_TO_UNWIND = 2.0
_CLEAR_LINE_AND_SHOW_CURSOR = b"\r\x1b[K\x1b[?25h"
_busy = threading.RLock()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until a short block has ended."""
    handler = signal.getsignal(signal.SIGINT)
    if not (_in_main_thread() and callable(handler)):
        yield
        return
    held: list[int] = []
    with _busy:
        signal.signal(signal.SIGINT, lambda number, _: held.append(number))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, handler)
            if held:
                handler(signal.SIGINT, None)


@contextmanager
def starting_workers() -> Iterator[None]:
    """The processes that start in this block are deaf to Ctrl-C, and left to their parent to end.

    A terminal interrupts them all, and one that is still importing would print a traceback.
    """
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    with uninterrupted():
        resource_tracker.ensure_running()  # Its start would lift the mask.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


@contextmanager
def ending_at_once() -> Iterator[None]:
    """Let Ctrl-C end the process, without a traceback. This is for commands, not for a library.

    A `KeyboardInterrupt` would not do: imports and the compiler swallow it or turn it into other
    errors, and it waits for compiled code to return. It is raised only if there are workers, so
    that whatever started them can clear up.
    """
    if not (_in_main_thread() and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
        yield
        return
    import psutil

    workers, interrupted = psutil.Process().children, False

    def clear_up() -> None:
        for worker in workers(recursive=True):
            with suppress(psutil.Error):
                worker.terminate()
        _clear_line()

    def end() -> NoReturn:
        clear_up()
        os._exit(INTERRUPTED)

    def handle(*_: object) -> None:
        nonlocal interrupted
        if not workers():
            end()
        if not interrupted:
            interrupted = True
            sys.unraisablehook = lambda _: None
            raise KeyboardInterrupt

    def watch(signals: socket.socket) -> None:
        """Python runs its handlers only between the main thread's instructions."""
        with signals:
            while number := signals.recv(1):
                if number[0] == signal.SIGINT:
                    time.sleep(_SECONDS_TO_UNWIND if workers() else 0)
                    with _busy:
                        end()

    reader, writer = socket.socketpair()
    writer.setblocking(False)
    threading.Thread(target=watch, args=[reader], daemon=True).start()
    earlier = signal.set_wakeup_fd(writer.fileno())
    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        if interrupted:
            warnings.simplefilter("ignore")  # Of tasks that were cancelled.
            clear_up()
            gc.freeze()  # Collecting on the way out would take most of a second.
            sys.exit(INTERRUPTED)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.set_wakeup_fd(earlier)
        writer.close()


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _clear_line() -> None:
    """Past `sys.stderr`, in whose buffer the interrupted code may be writing."""
    if os.isatty(2):
        os.write(2, _CLEAR_LINE_AND_SHOW_CURSOR)
