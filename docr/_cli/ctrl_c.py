"""Ctrl-C in a command: it stops the search, and does not cost the answer."""

import signal
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

from docr.solvers import Interrupted

_ECHO = 2.0
"""Seconds after the first Ctrl-C in which more are ignored. Some launchers pass it on twice."""


class CtrlC:
    """While entered, Ctrl-C raises KeyboardInterrupt only within `run`, and only once.

    Elsewhere it is noted in `pressed`. Another that comes much later is always raised.
    """

    def __init__(self) -> None:
        self.pressed: float | None = None
        self._raises = False

    def __enter__(self) -> Self:
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            with suppress(ValueError):  # Only the main thread hears signals.
                signal.signal(signal.SIGINT, self._on_signal)
        return self

    def __exit__(self, *_: object) -> None:
        if signal.getsignal(signal.SIGINT) == self._on_signal:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def run(self, work: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """What `work` returns or, if Ctrl-C stops it, the best result that it had."""
        try:
            self._raises = True
            return work(*arguments, **keywords)
        except KeyboardInterrupt as stop:
            self.pressed = self.pressed or time.perf_counter()
            if isinstance(stop, Interrupted):
                return stop.result
            raise
        except Exception:
            if self.pressed:  # A bare `except` in Pyomo can turn Ctrl-C into another error.
                raise KeyboardInterrupt from None
            raise
        finally:
            self._raises = False

    def _on_signal(self, *_: object) -> None:
        first, self.pressed = self.pressed is None, self.pressed or time.perf_counter()
        if (first and self._raises) or time.perf_counter() - self.pressed > _ECHO:
            raise KeyboardInterrupt
