"""Where a range of draws is run: on this process's threads, or in shards on an executor."""

import itertools
import numbers
import secrets
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from . import _checks, _core

Rng = int | np.random.Generator | np.random.SeedSequence | np.random.BitGenerator | None
Reporter = Callable[[int], object] | None
Tally = TypeVar("Tally", covariant=True)

SHARDS_PER_DASK_THREAD = 4


class Task(Protocol[Tally]):
    """Picklable, and a function of its range alone, so that shards add up to the whole."""

    def __call__(self, begin: int, end: int, threads: int, report: Reporter, /) -> Tally: ...


def make_seed(rng: Rng) -> int:
    """An integer is the seed itself, as in C++. Drawn seeds survive JSON's doubles."""
    if rng is None:
        return secrets.randbits(53)
    if isinstance(rng, numbers.Integral):
        return _checks.integer("rng", rng, 0, 2**64 - 1)
    if isinstance(rng, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator):
        return int(np.random.default_rng(rng).integers(2**53))
    raise TypeError(f"rng must be an integer seed, a numpy Generator or None, not {rng!r}")


@dataclass(frozen=True)
class Runner:
    workers: int | None = None
    executor: Executor | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers != -1:
            _checks.integer("workers", self.workers, 1, 4096)
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise TypeError(
                "executor must be a concurrent.futures.Executor, such as a Dask client's "
                f"get_executor(), not {type(self.executor).__name__}"
            )
        if self.progress is not None:
            _checks.flag("progress", self.progress)

    @property
    def threads(self) -> int:
        return _core.available_cpus() if self.workers in (None, -1) else int(self.workers or 0)

    def run(self, task: Task[Tally], total: int, unit: str = "draws") -> list[Tally]:
        """The tallies of consecutive ranges that cover 0 to `total`."""
        with _progress_bar(total, unit, self.progress) as report:
            if self.executor is None:
                return [task(0, total, self.threads, report)]
            return self._run_shards(self.executor, task, total, report)

    def _run_shards(
        self, executor: Executor, task: Task[Tally], total: int, report: Reporter
    ) -> list[Tally]:
        # A task holds the data. Dask can keep it on the workers; any other executor gets it with
        # each shard, so it gets just one shard for each worker.
        payload: Any = task
        count = self.threads
        client: Any = getattr(executor, "_client", None)
        if hasattr(client, "scatter"):
            [payload] = client.scatter([_Boxed(task)], broadcast=True, hash=False)
            count = SHARDS_PER_DASK_THREAD * max(sum(client.nthreads().values()), 1)
        count = min(count, total)
        edges = [total * k // count for k in range(count + 1)]
        sizes = {}
        try:
            for begin, end in itertools.pairwise(edges):
                sizes[executor.submit(_run_shard, payload, begin, end)] = end - begin
            done = 0
            for future in as_completed(sizes):
                future.result()
                done += sizes[future]
                if report is not None:
                    report(done)
            return [future.result() for future in sizes]
        finally:
            for future in sizes:
                future.cancel()


class _Boxed:
    """Dask takes dataclasses and partial functions apart; this it sends whole."""

    def __init__(self, task: Task[Any]) -> None:
        self.task = task

    def __call__(self, begin: int, end: int, threads: int, report: Reporter, /) -> Any:
        return self.task(begin, end, threads, report)


def _run_shard(task: Task[Tally], begin: int, end: int) -> Tally:
    return task(begin, end, 1, None)


@contextmanager
def _progress_bar(total: int, unit: str, progress: bool | None) -> Iterator[Reporter]:
    """By default a bar appears only in a terminal or notebook, and only after a second."""
    interactive = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (interactive if progress is None else progress):
        yield None
        return
    due = time.monotonic() + (0 if progress else 1)
    bar: Any = None

    def report(done: int) -> None:
        nonlocal bar
        if bar is None and time.monotonic() >= due:
            from tqdm import tqdm

            bar = tqdm(total=total, initial=done, unit=f" {unit}", unit_scale=True, leave=False)
        if bar is not None and done > bar.n:
            bar.update(done - bar.n)

    try:
        report(0)
        yield report
        if bar is not None:
            report(total)
            bar.refresh()
    finally:
        if bar is not None:
            bar.close()
