"""Binary files are read in a child process, within limits of memory and time.

A damaged file, or one far-off cell, can make their libraries panic, crash or exhaust the memory.
"""

import faulthandler
import os
import pickle
import resource
import signal
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from .._messages import Message
from .conventions import MAX_CELLS, refusal

Result = TypeVar("Result")

_MORE_BYTES = 3 * 10**9
_SECONDS = 120


def isolated(kind: str, read: Callable[[], Result]) -> Result:
    """Whatever goes wrong is a refusal that names this `kind` of file."""
    receiving, sending = os.pipe()
    # Python warns of a fork beside threads, such as NumPy's. The child uses none of them.
    with warnings.catch_warnings(action="ignore"):
        if not (child := os.fork()):
            try:
                with os.fdopen(sending, "wb") as pipe:
                    pipe.write(pickle.dumps(_outcome(read)))
            finally:
                os._exit(0)
    os.close(sending)
    try:
        with os.fdopen(receiving, "rb") as pipe:
            result, fault = pickle.load(pipe)
    except (EOFError, pickle.UnpicklingError):
        result, fault = None, "its library gave up"
    finally:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    if isinstance(fault, Message):
        raise ValueError(fault)
    if fault is not None:
        raise refusal(
            "damaged_file",
            "the {kind} could not be read ({reason}): it is damaged, has a password, or is far "
            "over the limit of {limit:,} cells; save it again, or as CSV",
            kind=kind,
            reason=fault,
            limit=MAX_CELLS,
        )
    return result  # type: ignore[no-any-return]


def _outcome(read: Callable[[], Any]) -> tuple[Any, str | None]:
    faulthandler.disable()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    os.environ["RUST_BACKTRACE"] = "0"
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(_SECONDS)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(OSError, ValueError):  # The limit may be lower already.
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + _MORE_BYTES,) * 2)
    try:
        return read(), None
    except BaseException as error:  # A panic is no Exception.
        ours = error.args and isinstance(error.args[0], Message)
        return None, error.args[0] if ours else str(error)[:200] or type(error).__name__
