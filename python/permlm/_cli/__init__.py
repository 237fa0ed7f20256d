"""The `permlm` command: a thin shell over the API."""

import errno
import io
import os
import sys
from collections.abc import Sequence

from .._common.messages import Message, with_code
from .parser import UsageError, parse


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name may not fit the encoding, as when Windows redirects in its own code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        if not _is_closed_pipe(error):
            return _refuse(": ".join(filter(None, [error.filename, error.strerror or str(error)])))
        # Python flushes again as it exits, and would complain of the same pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except MemoryError as error:
        if error.args and isinstance(error.args[0], Message):
            return _refuse(error.args[0])
        return _refuse(with_code("no_memory", "out of memory; use fewer rows, terms or levels"))
    except (UsageError, ValueError, TypeError, ImportError) as error:
        given = error.args[0] if error.args else None
        return _refuse(given if isinstance(given, Message) else str(error))
    return status


def _is_closed_pipe(error: OSError) -> bool:
    on_windows = os.name == "nt" and error.errno == errno.EINVAL and error.filename is None
    return on_windows or isinstance(error, BrokenPipeError)


def _run(arguments: Sequence[str] | None) -> int:
    options = parse(arguments)
    if options is None:
        return 0
    # Only now, so that --help and mistakes in the arguments never wait for NumPy and pandas.
    if "file" in options:
        from .source import content_of

        options.content = content_of(options.file)  # Nor does a file that is missing or too large.
    from .output import run

    return run(options)


def _refuse(message: str) -> int:
    from .messages import say

    say("error", message)
    return 2
