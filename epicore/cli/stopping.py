"""Ending a command that somebody stops: it tidies up, and shows no traceback."""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from epicore.processes import STOP_SIGNALS

_AGAIN_SECONDS = 0.05


@contextmanager
def stopping_quietly() -> Iterator[None]:
    """Treat SIGTERM and SIGHUP as Ctrl-C, and end as the signal asks whatever the block raises.

    Libraries turn an interruption into errors of their own, such as a failed import or query.
    """
    received: list[int] = []
    usual_hook = sys.unraisablehook

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        threading.excepthook = lambda _: None
        raise KeyboardInterrupt

    def interrupt_again(unraisable: Any) -> None:
        """Python would print an interruption that falls into a finaliser, and go on."""
        if received and issubclass(unraisable.exc_type, KeyboardInterrupt):
            again = threading.Timer(_AGAIN_SECONDS, _thread.interrupt_main, received[:1])
            again.daemon = True
            again.start()
        elif not received:
            usual_hook(unraisable)

    with ExitStack() as stack:
        for number in STOP_SIGNALS if threading.current_thread() is threading.main_thread() else ():
            if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                stack.callback(signal.signal, number, signal.signal(number, interrupt))
        stack.callback(setattr, sys, "unraisablehook", usual_hook)
        sys.unraisablehook = interrupt_again
        try:
            yield
        except BaseException as error:
            if not received or (isinstance(error, SystemExit) and not error.code):
                raise
        else:
            return
    if received[0] != signal.SIGINT:
        signal.raise_signal(received[0])
    sys.exit(128 + received[0])


def let_ctrl_c_end_waits() -> None:
    """Polars, once loaded, makes Ctrl-C resume a wait for a thread or a process. Undo that."""
    if sys.platform != "win32":
        signal.siginterrupt(signal.SIGINT, True)
