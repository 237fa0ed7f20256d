"""Reading files: against pandas, and how soon an archive that is too large is refused."""

import bz2
import contextlib
import gzip
import io
import lzma
import resource
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import permlm
from harness import Row, Section, Timed, cost
from permlm._cli import main

ROWS = 200_000
MEGABYTE = b"1,2\n" * 250_000


def long_files(path: Path) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    hours = pd.date_range("2000", periods=ROWS, freq="h", unit="us")
    days = pd.date_range("1700", periods=ROWS, freq="D", unit="us")
    full = pd.DataFrame({"date": hours, "x": rng.normal(size=ROWS), "y": rng.normal(size=ROWS)})
    short = full.assign(date=days, x=full.x.round(3), y=full.y.round(2))
    sites = rng.choice(["north", "south", "west"], ROWS)
    european = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}
    for case, frame, form in [
        ("ISO days, rounded numbers", short, {}),
        ("ISO hours, 17 digits", full, {}),
        ("ISO days, labels and missing values", short.assign(g=sites, y=short.y[short.y < 1]), {}),
        ("31.01.2024, decimal commas", short, european),
    ]:
        frame.to_csv(path, index=False, **form)
        ours = Timed(partial(permlm.read, path))
        peer = Timed(partial(pd.read_csv, path, parse_dates=["date"], **form))
        pd.testing.assert_frame_equal(ours.call(), frame, check_dtype=False, check_exact=True)
        yield cost(f"{ROWS:,} rows: {case}", ours, "`pandas.read_csv`", peer)


def wide_file(path: Path) -> Iterator[Row]:
    values = np.random.default_rng(0).normal(size=(50, 30_000))
    pd.DataFrame(values).add_prefix("v").to_csv(path, index=False)

    def command() -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            assert main(["pca", str(path), "--draws", "99", "--workers", "1"]) == 0

    test = partial(permlm.pca_test, n_resamples=99, workers=1, progress=False)
    for name, peer in [
        ("`read_csv` and `pca_test`", lambda: test(pd.read_csv(path))),
        ("`pca_test` on an array", partial(test, values)),
    ]:
        yield cost(
            "`permlm pca`, 50 x 30,000, 99 draws", Timed(command), name, Timed(peer), rounds=3
        )


def capped(*arguments: object) -> str:
    """Python's last words, with 1 GB of memory."""
    cap = partial(resource.setrlimit, resource.RLIMIT_AS, (10**9, 10**9))
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, preexec_fn=cap, capture_output=True, text=True).stderr


def bombs(path: Path) -> Iterator[Row]:
    for name, module in {"gz": gzip, "bz2": bz2, "xz": lzma, "zip": None}.items():
        if module:
            path.write_bytes(module.compress(MEGABYTE) * 2000)
        else:
            with (
                zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
                archive.open("data.csv", "w") as member,
            ):
                member.writelines([MEGABYTE] * 2000)
        ours = Timed(partial(capped, "-m", "permlm", "test", path, "y ~ t"))
        assert "over the limit" in ours.call()
        peer = Timed(partial(capped, "-c", "import pandas"))
        yield cost(f"refusing 2 GB in {name}", ours, "importing pandas", peer, rounds=3)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for cases in (long_files, wide_file, bombs):
            yield from cases(Path(folder, "data"))


SECTIONS = [
    Section(
        "Reading files",
        "`permlm.read` is given the path alone, and must return exactly what was written. Pandas "
        "is told which column holds dates, and any separator, decimal mark and date format. An "
        "archive is refused by the whole command, in a new process with 1 GB of memory.",
        rows,
    )
]
