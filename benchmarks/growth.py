"""How time and memory grow with the data, and how long Ctrl-C may have to wait. Linux only."""

import ctypes
import multiprocessing
import signal
import statistics
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from growth_cases import FEWER_ROWS, LARGE, Call, cases
from harness import Row, Section

ROWS = 1_000_000
PATIENCE = 3
"""The seconds after which a large analysis is interrupted."""


class Cost(NamedTuple):
    seconds: float
    bytes: float
    wait: float
    """The longest stretch in which Python could not act on a signal."""

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.bytes / 1e6:,.0f} MB"


@dataclass(frozen=True)
class Growth(Row):
    memory_ratio: float = 0

    def cells(self) -> list[str]:
        return [*super().cells()[:-1], f"time {self.ratio:.1f}, memory {self.memory_ratio:.1f}"]


def resident(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(1024 * int(line.split()[1]) for line in lines if line.startswith(field))


def measure(call: Call, patience: float = float("inf")) -> Cost:
    """Memory is given back first, so that a small call pays for its pages as a large one must."""
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before, moments = resident("VmRSS"), [time.process_time()]

    def handle(*_: object) -> None:
        moments.append(time.process_time())
        if moments[-1] - moments[0] > patience:
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise KeyboardInterrupt

    signal.signal(signal.SIGALRM, handle)
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    with suppress(KeyboardInterrupt):
        call()
    signal.setitimer(signal.ITIMER_REAL, 0)
    moments.append(time.process_time())
    wait = max(later - earlier for earlier, later in pairwise(moments))
    return Cost(moments[-1] - moments[0], resident("VmHWM") - before, wait)


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """In a process of its own, whose heap no other case has shaped."""
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("fork"), warnings.simplefilter, ("ignore",)
    ) as pool:
        return pool.submit(function, *arguments).result()


def both_sizes(name: str, rows: int) -> tuple[Cost, Cost]:
    case = cases()[name]
    case(400)()
    first, second, large, third = (measure(case(rows // part)) for part in (10, 10, 1, 10))
    return Cost(*map(statistics.median, zip(first, second, third, strict=True))), large


@cache
def costs(name: str) -> tuple[int, Cost, Cost]:
    rows = FEWER_ROWS.get(name, ROWS)
    return rows, *apart(both_sizes, name, rows)


def growth() -> Iterator[Row]:
    with warnings.catch_warnings(action="ignore"):
        cases()["forecast, more units"](400)()  # Its imports then serve every process.
    for name in cases():
        rows, small, large = costs(name)
        yield Growth(
            name if rows == ROWS else f"{name}, {rows:,}",
            f"{rows // 10:,}",
            str(large),
            str(small),
            large.seconds / small.seconds,
            memory_ratio=large.bytes / small.bytes,
        )


def wait_in(name: str) -> float:
    return measure(LARGE[name](), PATIENCE).wait


def waits() -> Iterator[Row]:
    worst = max(cases(), key=lambda name: costs(name)[2].wait)
    found = {f"the worst of the table above: {worst}": costs(worst)[2].wait}
    for name, wait in (found | {name: apart(wait_in, name) for name in LARGE}).items():
        yield Row(name, "the aim", f"{wait:.2f} s", "1 s", wait)


SECTIONS = [
    Section(
        "Growth",
        "1,000,000 rows, or responses or points, against a tenth as many, so linear growth gives "
        "10. These are CPU times of single calls that start without free memory in hand; the "
        "smaller is the median of three. Memory is the rise of the peak. Tests make 15 draws, and "
        "intervals and the calls that give them 99. Panels have 20 units or 20 periods. The "
        'order of `"auto"` is at its limit in both. '
        "The first two rows show what this machine adds when data outgrow its cache.",
        growth,
    ),
    Section(
        "Ctrl-C",
        "The longest CPU time for which a signal would have waited, from a timer that sends one "
        f"every 20 ms. The large analyses are interrupted after {PATIENCE} seconds.",
        waits,
    ),
]
