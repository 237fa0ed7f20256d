"""Times rivals in turn within one run, so that a drifting machine treats them alike."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

ROUNDS = 9


@dataclass(frozen=True)
class Row:
    """One comparison. The ratio is `peer` over `ours` for a speed-up, and else the reverse."""

    case: str
    peer_name: str
    ours: str
    peer: str
    ratio: float
    is_speedup: bool = False

    def cells(self) -> list[str]:
        digits = f"{self.ratio:,.0f}" if self.ratio >= 100 else f"{self.ratio:.3g}"
        ratio = f"{digits} times as {'fast' if self.is_speedup else 'much'}"
        return [self.case, self.ours, self.peer_name, self.peer, ratio]


@dataclass(frozen=True)
class Section:
    """A table of docs/benchmarks.md. `method` says what is timed and what was checked."""

    title: str
    method: str
    rows: Callable[[], Iterable[Row]]


@dataclass(frozen=True)
class Timed:
    """A call, and how many units of work, such as draws, it does."""

    call: Callable[[], object]
    units: float = 1


def race(rivals: Sequence[Timed], rounds: int = ROUNDS) -> list[list[float]]:
    """Each rival's seconds for one unit in each round, after a call to warm up."""
    repeats = [max(1, int(0.02 / _seconds(rival.call, 1))) for rival in rivals]
    times = [
        [
            _seconds(rival.call, count) / rival.units
            for rival, count in zip(rivals, repeats, strict=True)
        ]
        for _ in range(rounds)
    ]
    return [list(column) for column in zip(*times, strict=True)]


def _seconds(call: Callable[[], object], repeats: int) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - start) / repeats


def speedup(case: str, ours: Timed, peer_name: str, peer: Timed, rounds: int = ROUNDS) -> Row:
    """How many times faster ours is: the median over the rounds."""
    mine, theirs = race([ours, peer], rounds)
    return Row(case, peer_name, _duration(mine), _duration(theirs), _ratio(theirs, mine), True)


def cost(case: str, ours: Timed, base_name: str, base: Timed, rounds: int = ROUNDS) -> Row:
    """How many times dearer ours is than a base: the median over the rounds."""
    mine, theirs = race([ours, base], rounds)
    return Row(case, base_name, _duration(mine), _duration(theirs), _ratio(mine, theirs))


def _ratio(numerators: list[float], denominators: list[float]) -> float:
    return statistics.median(a / b for a, b in zip(numerators, denominators, strict=True))


def _duration(times: list[float]) -> str:
    seconds = statistics.median(times)
    scale, unit = next(
        (scale, unit)
        for scale, unit in ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns"))
        if seconds >= 0.9995 * scale or unit == "ns"
    )
    return f"{seconds / scale:.3g} {unit}"


def extra_memory(setup: str, statement: str) -> float:
    """The bytes by which a statement raises a new process's peak resident memory. Linux only."""
    program = f"""
{setup}
def resident(field):
    with open("/proc/self/status") as status:
        return next(1024 * int(line.split()[1]) for line in status if line.startswith(field))
import ctypes
ctypes.CDLL(None).malloc_trim(0)
with open("/proc/self/clear_refs", "w") as peak:
    peak.write("5")
before = resident("VmRSS")
{statement}
print(resident("VmHWM") - before)
"""
    return float(subprocess.check_output([sys.executable, "-c", program]))


def memory_row(case: str, ours: float, base_name: str, base: float) -> Row:
    return Row(case, base_name, f"{ours / 1e6:.1f} MB", f"{base / 1e6:.1f} MB", ours / base)


def table(rows: Iterable[Row]) -> str:
    header = ["case", "permlm", "against", "its figure", "ratio"]
    lines = [header, ["---", "---:", "---", "---:", "---:"], *(row.cells() for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
