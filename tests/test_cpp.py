"""Builds and runs the C++ tests, and the example against both kinds of installation."""

import os
import re
import shutil
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
import pytest

import permlm
from permlm import _core
from problems import trend

ROOT = Path(__file__).parents[1]
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
EIGEN = distribution("cmeel-eigen").locate_file("cmeel.prefix/include/eigen3")


def run(*command, **options):
    done = subprocess.run(
        command,
        env=os.environ | {"PATH": PATH},
        capture_output=True,
        text=True,
        check=False,
        **options,
    )
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
    return done.stdout


def build(source, folder, *definitions):
    run("cmake", "-G", "Ninja", "-S", source, "-B", folder, *definitions)
    run("cmake", "--build", folder, "--parallel", str(_core.available_cpus()))
    return folder


def output_of(source, library, folder):
    flags = ["-std=c++20", "-pthread", f"-I{EIGEN}", f"-I{ROOT / 'cpp' / 'include'}"]
    run(os.environ.get("CXX", "c++"), *flags, source, library / "libpermlm.a", "-o", folder / "a")
    return run(folder / "a")


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """A plain CMake build, which is told where Eigen is and so uses no Python.

    It is optimised lightly, to build faster, and GCC then warns falsely inside its own headers.
    The wheel's library is tested as it ships.
    """
    return build(
        ROOT,
        tmp_path_factory.mktemp("library"),
        "-DPERMLM_TESTS=ON",
        "-DCMAKE_CXX_FLAGS_RELEASE=-O1 -DNDEBUG -Wno-error",
        "-DCMAKE_UNITY_BUILD=ON",
        "-DCMAKE_UNITY_BUILD_BATCH_SIZE=0",
        f"-DPERMLM_EIGEN_DIR={EIGEN}",
    )


def assert_analyses_match_python(folder):
    rng = np.random.default_rng(1)
    dose, treated = rng.uniform(size=40), 1.0 * (rng.random(40) < 0.4)
    Y = permlm.AR1(0.5).recolour(rng.normal(size=(40, 4))) + (2 * dose * treated)[:, None]
    lines = "\n".join(" ".join(map(repr, row)) for row in np.c_[dose, treated, Y].tolist())
    printed = np.loadtxt(run(folder / "analyses", "3", input=lines).splitlines(), usecols=(1, 2, 3))

    data = {"y": Y[:, 0], "dose": dose, "treated": treated}
    model = permlm.fit("y ~ dose * treated", data, errors=permlm.AR1())
    iterated = permlm.fit("y ~ dose * treated", data, errors=permlm.AR1(method="cochrane-orcutt"))
    table, interval = permlm.anova(model, rng=3), permlm.conf_int(model, 3, rng=3)
    plug_in = permlm.permutation_test(iterated, 3, refit=False, rng=3)
    X = np.c_[np.ones(40), dose, treated, dose * treated]
    many = permlm.mass_permutation_test(Y, X, 3, errors=permlm.AR1(), rng=3)
    expected = [
        *((row.f_statistic, row.pvalue_parametric, row.pvalue) for row in table.values()),
        (interval.estimate, *interval),
        (iterated.errors.rho, plug_in.statistic, plug_in.pvalue),
        *zip(many.pvalue, many.pvalue_fwer, many.pvalue_fdr, strict=True),
    ]
    np.testing.assert_allclose(printed, expected, rtol=1e-9)


def assert_example_matches_python(folder):
    assert_analyses_match_python(folder)
    rng = np.random.default_rng(0)
    series = permlm.AR1(0.5).recolour(rng.normal(size=(60, 3))).T + 0.02 * np.arange(60)
    lines = "\n".join(" ".join(map(repr, y)) for y in series.tolist())
    printed = np.loadtxt(run(folder / "trend_stream", "17", input=lines).splitlines())
    for y, (slope, rho, pvalue, durbin_watson) in zip(series, printed, strict=True):
        model = permlm.fit_arrays(y, trend(60), errors=permlm.AR1())
        assert pvalue == permlm.permutation_test(model, 1, rng=17).pvalue
        assert (slope, rho) == pytest.approx((model.params[1], model.errors.rho))
        assert durbin_watson == pytest.approx(
            permlm.durbin_watson(permlm.fit_arrays(y, trend(60))).pvalue
        )


def test_the_cpp_tests_pass(library):
    assert run(library / "cpp" / "tests" / "permlm_tests").endswith(" passed, 0 failed\n")


def test_the_example_builds_against_a_plain_install_that_was_moved(library, tmp_path):
    run("cmake", "--install", library, "--prefix", tmp_path / "first")
    prefix = shutil.move(tmp_path / "first", tmp_path / "moved")
    assert_example_matches_python(
        build(ROOT / "cpp" / "examples", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    )


def test_the_example_builds_against_the_wheel(tmp_path):
    package = run(sys.executable, "-m", "permlm", "--cmake-dir").strip()
    assert_example_matches_python(
        build(ROOT / "cpp" / "examples", tmp_path, f"-Dpermlm_DIR={package}")
    )


@pytest.mark.skipif(shutil.which("nm") is None, reason="needs binutils")
def test_the_library_shares_no_symbol_with_a_consumers_eigen_or_between_kernels(library):
    symbols = run("nm", "--demangle", "--defined-only", library / "libpermlm.a")
    assert "permlm_eigen::" in symbols
    assert "Eigen::" not in symbols
    # The linker keeps one copy of an inline function, which could be the one that needs AVX-512.
    objects = list(library.glob("CMakeFiles/permlm_*.dir/**/kernels.cpp.o"))
    assert len(objects) >= len(_core.instruction_sets())
    for file in objects:
        name = file.relative_to(library).parts[1].removeprefix("permlm_").removesuffix(".dir")
        shared = run("nm", "--demangle", "--defined-only", "--extern-only", file).splitlines()
        assert all(f"::{name}::" in line or "gxx_personality" in line for line in shared)


def test_the_manuals_program_runs_beside_its_own_eigen(library, tmp_path):
    page = (ROOT / "docs" / "embedding.md").read_text()
    [program], [output] = (
        re.findall(rf"```{kind}\n(.*?)```", page, re.DOTALL) for kind in ("cpp", "text")
    )
    # Eigen with another alignment has other code under the same names.
    own_eigen = (
        "#include <Eigen/Core>\ndouble norm(int n) { return Eigen::VectorXd::Ones(n).norm(); }\n"
    )
    (tmp_path / "main.cpp").write_text(own_eigen + program)
    assert output_of(tmp_path / "main.cpp", library, tmp_path) == output


def test_a_program_written_against_the_released_headers_prints_the_same(library, tmp_path):
    source = ROOT / "tests" / "released" / "program.cpp"
    assert output_of(source, library, tmp_path) == source.with_suffix(".txt").read_text()
