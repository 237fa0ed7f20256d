"""Where an analysis runs: on this process's threads, or in shards on an executor."""

import itertools
import numbers
import os
import secrets
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._common import checks
from .._common.messages import with_code
from . import dask
from .analyses import Analysis

Rng = int | np.random.Generator | np.random.SeedSequence | np.random.BitGenerator | None
Reporter = Callable[[int, int], object] | None
Spread = Callable[[Callable[[int, int], Any], int], list[Any]]
"""Takes what turns a range into a task's argument, and a total. Gives each range's outcome."""

MAX_KEPT_DRAWS = 1_000_000


def make_seed(rng: Rng) -> int:
    """An integer is the seed itself, as in C++. Drawn seeds survive JSON's doubles."""
    if rng is None:
        return secrets.randbits(53)
    if isinstance(rng, (int, numbers.Integral)):
        return checks.integer("rng", rng, 0, 2**64 - 1)
    if isinstance(rng, (np.random.Generator, np.random.SeedSequence, np.random.BitGenerator)):
        return int(np.random.default_rng(rng).integers(2**53))
    raise TypeError(
        with_code(
            "bad_option", f"rng must be an integer seed, a numpy Generator or None, not {rng!r}"
        )
    )


class Job(NamedTuple):
    """All that a shard's tally depends on."""

    analysis: Analysis
    seed: int

    def tally(self, shard: _core.Shard) -> _core.Tally:
        return self.analysis.prepared().tally(shard, self.seed)


class Stop:
    """Ctrl-C reaches the main thread alone. This passes it on to this process's other threads."""

    def __init__(self) -> None:
        self._event = threading.Event()
        self._number = next(_stop_numbers)
        _stops[self._number] = self

    def __reduce__(self) -> tuple[Any, ...]:
        """Dask pickles a task even for workers that are threads of this process."""
        return _stop_from, (_this_process(), self._number)

    def __enter__(self) -> "Stop":
        return self

    def __exit__(self, *exception: object) -> None:
        self._event.set()

    def call(self, task: Callable[[Any], Any], argument: Any) -> Any:
        token = _core.stop_signal.set(self._event)
        try:
            raise_if_stopped()
            return task(argument)
        finally:
            _core.stop_signal.reset(token)


_stops: weakref.WeakValueDictionary[int, Stop] = weakref.WeakValueDictionary()
_stop_numbers = itertools.count()
_IMPORTED_AS = secrets.token_hex(8)


def _this_process() -> tuple[str, int]:
    """Another machine may have the same process id, and a fork has the same token."""
    return _IMPORTED_AS, os.getpid()


def _stop_from(process: tuple[str, int], number: int) -> Stop:
    if process != _this_process():
        return Stop()
    with Stop() as ended:  # One that is gone belonged to a run that has ended.
        return _stops.get(number, ended)


def finishing(futures: Iterable[Future[Any]]) -> Iterator[Future[Any]]:
    """Each future once it has succeeded. An endless wait could miss Ctrl-C, so this one wakes."""
    pending = set(futures)
    while pending:
        done, pending = wait(pending, 0.05, FIRST_COMPLETED)
        raise_if_stopped()
        for future in done:
            future.result()
            yield future


def raise_if_stopped() -> None:
    if (signal := _core.stop_signal.get()) and signal.is_set():
        raise InterruptedError("the run has ended")


@dataclass(frozen=True)
class Runner:
    workers: int | None = None
    executor: Executor | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers != -1:
            checks.integer("workers", self.workers, 1, 4096)
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise TypeError(
                with_code(
                    "bad_option",
                    "executor must be a concurrent.futures.Executor, such as a Dask client's "
                    f"get_executor(), not {type(self.executor).__name__}",
                )
            )
        if self.progress is not None:
            checks.flag("progress", self.progress)

    @property
    def threads(self) -> int:
        return _core.available_cpus() if self.workers in (None, -1) else int(self.workers or 0)

    def run(self, analysis: Analysis, seed: int, draws: int, keep: bool = True) -> dict[str, Any]:
        """The fields of a result. `draws` is a first guess for the progress bar."""
        prepared, most = analysis.prepared(), MAX_KEPT_DRAWS * keep
        if self.executor is None and not self._shows_bar():
            return prepared.run(seed, self.threads, most, None, None) | {"seed": seed}
        job = Job(analysis, seed).tally
        with self.progress_bar(draws, "draws") as report, self.spreading(job, report) as spread:

            def merged(shard: _core.Shard) -> _core.Tally:
                assert spread is not None
                tallies: list[_core.Tally] = spread(shard.part, shard.size)
                first, *others = tallies
                for tally in others:
                    first.merge(tally)
                return first

            found = prepared.run(seed, self.threads, most, report, spread and merged)
        return found | {"seed": seed}

    @contextmanager
    def spreading(self, task: Callable[[Any], Any], report: Reporter) -> Iterator[Spread | None]:
        """A task holds the data. Dask can keep it on the workers; any other executor gets it with
        each shard, and so gets just one shard for each worker."""
        if (executor := self.executor) is None:
            yield None
            return
        payload, shards = dask.share(executor, task) or (task, self.threads)

        def spread(argument: Callable[[int, int], Any], total: int) -> list[Any]:
            count = min(shards, total)
            sizes, done = {}, 0
            try:
                for begin, end in itertools.pairwise(total * k // count for k in range(count + 1)):
                    sizes[executor.submit(stop.call, payload, argument(begin, end))] = end - begin
                for future in finishing(sizes):
                    if report is not None:
                        report(done := done + sizes[future], total)
                return [future.result() for future in sizes]
            finally:
                for future in sizes:
                    future.cancel()

        with Stop() as stop:
            yield spread

    def _shows_bar(self) -> bool:
        if self.progress is not None:
            return self.progress
        return (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules

    @contextmanager
    def progress_bar(self, total: int, unit: str) -> Iterator[Reporter]:
        """By default a bar appears only in a terminal or notebook, and only after a second."""
        if not self._shows_bar():
            yield None
            return
        due = time.monotonic() + (0 if self.progress else 1)
        bar: Any = None

        def report(done: int, total: int) -> None:
            nonlocal bar
            if bar is None and time.monotonic() >= due:
                from tqdm import tqdm

                bar = tqdm(total=total, initial=done, unit=f" {unit}", unit_scale=True, leave=False)
            if bar is not None:
                if done < bar.n or total != bar.total:  # The next of an analysis's tests.
                    bar.reset(total)
                bar.update(done - bar.n)

        try:
            report(0, total)
            yield report
            if bar is not None:
                report(bar.total, bar.total)
                bar.refresh()
        finally:
            if bar is not None:
                bar.close()


def run(analysis: Analysis, options: Mapping[str, Any], keep: bool = True) -> dict[str, Any]:
    """With a test's checked options. `keep` asks for the null distribution, unless it is huge."""
    runner = Runner(options["workers"], options["executor"], options["progress"])
    return runner.run(analysis, make_seed(options["rng"]), options["n_resamples"], keep)
