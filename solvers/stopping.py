"""Ending a solve early, at Ctrl-C or at an alarm, without losing what it has found."""

import _thread
import gc
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, Self, TypeVar

from pyomo.common.log import pyomo_handler

from docr.formulations.readback import origin_of
from docr.solvers.status import LEAST_SECONDS, Interrupted

_Result = TypeVar("_Result")

STOPPED, LATE = "It was stopped", "The time limit was reached"

_GRACE = 0.2
_AGAIN = 0.8
"""Seconds after which an interruption that did not arrive is raised again. Some code drops it."""
_ENDING = 2.0
"""Seconds that it may take to end. Within them a second Ctrl-C is an echo of the first."""
# The check on the model takes about half a second for this many operating times.
_MOST_PARTS = 30_000
# Nearer to a curve's pole, two ways of working out a time can differ by the whole tolerance.
_SAFE_MULTIPLE = 1.001


class _Interruption(KeyboardInterrupt):
    """If a plain one passes through `exec`, Python exits as at Ctrl-C, even if it is caught."""


class Watch:
    """One solve's clock, and what cut the solve short.

    Entered, it turns Ctrl-C and its alarm into a KeyboardInterrupt until `hold`, and afterwards
    only notes them, so that an answer is not lost while it is put together and written. A much
    later Ctrl-C abandons that too.
    """

    def __init__(self, start: float | None = None, limit: float | None = None) -> None:
        """`limit` is the seconds from `start` for the alarm."""
        self.start = time.perf_counter() if start is None else start
        self.stopped = self.late = self.has_alarm = False
        self._limit = limit
        self._held = self._ringing = self._raised = self._abandoned = False
        self._pressed: float | None = None
        self._timers: list[threading.Timer] = []
        self._replaced: Any = None

    @property
    def spent(self) -> float:
        return time.perf_counter() - self.start

    @property
    def cause(self) -> str:
        return STOPPED if self.stopped else LATE if self.late else ""

    def set_alarm(self) -> None:
        """Interrupt what has not stopped by itself at the limit, in time to end a tenth later."""
        limit = self._limit
        if limit and 0 < limit < threading.TIMEOUT_MAX / 2 and self._replaced is not None:
            left = limit + max(_GRACE, limit / 10 - _ENDING) - self.spent
            self.has_alarm = True
            self._ring_in(max(left, LEAST_SECONDS))

    def hold(self) -> None:
        """From now on an interruption is only noted."""
        self._held, self._raised = True, False

    def cancel_alarm(self) -> None:
        self.hold()
        for timer in self._timers:
            timer.cancel()
            if timer.is_alive():
                timer.join()

    def attempt(self, work: Callable[[], _Result]) -> _Result | None:
        """After `hold`: what `work` returns, or None if it has to give way to an interruption."""
        try:
            self._held = self.stopped
            result = None if self.stopped else work()
            self.hold()
        except BaseException as error:
            self.take(error)
            return None
        return result

    def take(self, error: BaseException) -> None:
        """Note `error` as an interruption, or raise it if it is none. Libraries disguise some."""
        if self._abandoned or not (self._raised or isinstance(error, KeyboardInterrupt)):
            raise error
        self.hold()
        self.stopped = self.stopped or not self.late
        self._taken = error  # Its frames may hold half a case, which takes a while to free.

    def hand_over(self, result: _Result) -> _Result:
        if self.stopped:
            raise Interrupted(result) from None
        return result

    def __enter__(self) -> Self:
        # A program's own handler stays, and so does that of an outer watch.
        handler = signal.getsignal(signal.SIGINT)
        usual = handler in (signal.default_int_handler, signal.SIG_IGN)
        if usual and threading.current_thread() is threading.main_thread():
            self._replaced, self._collecting = handler, gc.isenabled()
            self._reporter = sys.unraisablehook
            try:
                sys.unraisablehook = self._on_unraisable
                pyomo_handler.addFilter(self._undisturbed)
                signal.signal(signal.SIGINT, self._on_signal)
            except KeyboardInterrupt:
                self.__exit__(None, None, None)
                raise
        return self

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        disguised = self._raised and isinstance(error, Exception)
        self.cancel_alarm()
        if self._replaced is not None:
            if self._collecting:  # An interruption can leave Pyomo's pause of it on.
                gc.enable()
            sys.unraisablehook = self._reporter
            pyomo_handler.removeFilter(self._undisturbed)
            signal.signal(signal.SIGINT, self._replaced)
        if disguised:
            raise KeyboardInterrupt

    def _undisturbed(self, _: object) -> bool:
        """Pyomo logs an interruption as an error, on standard output."""
        return not self._raised

    def _on_unraisable(self, report: Any) -> None:
        """A finaliser cannot raise, so an interruption that met one is sent again."""
        if report.exc_type is _Interruption:
            self._ring_in(0.05)
        else:
            self._reporter(report)

    def _ring_in(self, seconds: float) -> None:
        timer = threading.Timer(seconds, self._ring)
        timer.daemon = True
        self._timers.append(timer)
        timer.start()

    def _ring(self) -> None:
        if self._held:
            return
        self._ringing = True
        if hasattr(signal, "pthread_kill"):  # Unlike the other, this ends a sleep or a wait.
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
        else:
            _thread.interrupt_main()

    def _on_signal(self, *_: object) -> None:
        if self._ringing:
            self._ringing, self.late, due = False, True, not self._held
        elif self._replaced is signal.SIG_IGN:
            return
        else:
            now = time.perf_counter()
            self.stopped, self._pressed = True, self._pressed or now
            self._abandoned = now - self._pressed > _ENDING
            due = self._abandoned or not (self._held or self._raised)
        if due:
            self._raised = True
            self._ring_in(_AGAIN)
            raise _Interruption


def slow_to_check(model: Any) -> bool:
    """Whether a solve that was cut short hands over its settings without the check on the model."""
    origin = origin_of(model)
    if origin is None or origin.case.min_multiple < _SAFE_MULTIPLE:
        return False
    relays = origin.case.relays
    curves = sum(len(relay.curve) for relay in relays) / len(relays)
    times = len(model.primary_time) + len(model.backup_time)
    return bool(times * curves + len(getattr(model, "ps_choice", ())) / 10 > _MOST_PARTS)
