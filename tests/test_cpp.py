"""Builds and runs the C++ tests, and the examples against both kinds of installation.

PERMLM_SANITIZE=address,undefined builds all but the wheel's library with those sanitizers.
"""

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
from permlm import _engine
from problems import trend

ROOT = Path(__file__).parents[1]
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
EIGEN = distribution("cmeel-eigen").locate_file("cmeel.prefix/include/eigen3")
EXAMPLES = ROOT / "cpp" / "examples"
RELEASED = ROOT / "tests" / "released"
SANITIZE = os.environ.get("PERMLM_SANITIZE")
FLAGS = [f"-fsanitize={SANITIZE}", "-fno-sanitize-recover=all"] if SANITIZE else []
if SANITIZE and sys.platform == "linux":
    # The same checks as calls, which compile much faster than inline code.
    FLAGS += ["--param=asan-instrumentation-with-call-threshold=0"]

pytestmark = pytest.mark.skipif(os.name == "nt", reason="calls the compilers as on Unix")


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
    run("cmake", "--build", folder, "--parallel", str(_engine.available_cpus()))
    return folder


def output_of(source, library, folder):
    if source.suffix == ".c":
        compiler = [os.environ.get("CC", "cc"), "-std=c99", "-pedantic", "-Wall", "-Werror"]
        linked = [f"-L{library}", f"-Wl,-rpath,{library}", "-lpermlm_c"]
    else:
        compiler = [os.environ.get("CXX", "c++"), "-std=c++20", "-pthread", f"-I{EIGEN}"]
        linked = [f"-L{library}", "-lpermlm"]
    run(*compiler, *FLAGS, f"-I{ROOT / 'cpp' / 'include'}", source, *linked, "-o", folder / "a")
    return run(folder / "a")


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """A plain CMake build, which is told where Eigen is and so uses no Python.

    It is not optimised, and keeps Eigen's assertions. The wheel's library is tested as it ships.
    """
    return build(
        ROOT,
        tmp_path_factory.mktemp("library"),
        "-DPERMLM_TESTS=ON",
        "-DCMAKE_BUILD_TYPE=None",
        f"-DCMAKE_CXX_FLAGS={' '.join(FLAGS)}",
        "-DCMAKE_UNITY_BUILD=ON",
        "-DCMAKE_UNITY_BUILD_BATCH_SIZE=0",
        f"-DPERMLM_EIGEN_DIR={EIGEN}",
    )


@pytest.fixture(scope="module")
def package():
    return Path(run(sys.executable, "-m", "permlm", "--cmake-dir").strip())


@pytest.fixture(scope="module", params=["the wheel", "a plain install that was moved"])
def examples(request, package, tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    if request.param == "the wheel":
        return build(EXAMPLES, folder, f"-Dpermlm_DIR={package}")
    run("cmake", "--install", request.getfixturevalue("library"), "--prefix", folder / "first")
    prefix = shutil.move(folder / "first", folder / "moved")
    flags = [f"-DCMAKE_{name}_FLAGS={' '.join(FLAGS)}" for name in ("C", "CXX", "Fortran")]
    return build(EXAMPLES, folder / "build", f"-DCMAKE_PREFIX_PATH={prefix}", *flags)


def test_the_analyses_match_python(examples):
    rng = np.random.default_rng(1)
    dose, treated = rng.uniform(size=40), 1.0 * (rng.random(40) < 0.4)
    Y = permlm.AR1(0.5).recolour(rng.normal(size=(40, 4))) + (2 * dose * treated)[:, None]
    lines = "\n".join(" ".join(map(repr, row)) for row in np.c_[dose, treated, Y].tolist())
    printed = np.loadtxt(
        run(examples / "analyses", "3", input=lines).splitlines(), usecols=(1, 2, 3)
    )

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


def test_the_stream_matches_python(examples):
    rng = np.random.default_rng(0)
    series = permlm.AR1(0.5).recolour(rng.normal(size=(60, 3))).T + 0.02 * np.arange(60)
    lines = "\n".join(" ".join(map(repr, y)) for y in series.tolist())
    printed = np.loadtxt(run(examples / "trend_stream", "17", input=lines).splitlines())
    for y, (slope, rho, pvalue, durbin_watson) in zip(series, printed, strict=True):
        model = permlm.fit_arrays(y, trend(60), errors=permlm.AR1())
        assert pvalue == permlm.permutation_test(model, 1, rng=17).pvalue
        assert (slope, rho) == pytest.approx((model.params[1], model.errors.rho))
        assert durbin_watson == pytest.approx(
            permlm.durbin_watson(permlm.fit_arrays(y, trend(60))).pvalue
        )


@pytest.mark.parametrize("language", ["c", "fortran"])
def test_the_c_interface_matches_python(examples, language):
    program, table = examples / f"dose_{language}", (EXAMPLES / "dose.txt").read_text()
    if language == "fortran" and not shutil.which("gfortran") and not program.exists():
        pytest.skip("needs a Fortran compiler")
    printed = [line.split() for line in run(program, "3", input=table).splitlines()]

    columns = np.loadtxt(table.splitlines()[1:]).T
    data = dict(zip(("dose", "treated", "y"), columns, strict=True))
    model = permlm.fit("y ~ dose * treated", data, errors=permlm.AR1())
    test, interval = permlm.permutation_test(model, 3, rng=3), permlm.conf_int(model, 3, rng=3)
    expected = {
        "test": (model.errors.rho, test.statistic, test.pvalue),
        **{
            term: (row.f_statistic, row.pvalue_parametric, row.pvalue)
            for term, row in permlm.anova(model, rng=3).items()
        },
        "interval": (interval.estimate, *interval),
    }
    assert [line[0] for line in printed] == list(expected)
    found = [list(map(float, line[1:])) for line in printed]
    np.testing.assert_allclose(found, list(expected.values()), rtol=1e-8)

    nobody_treated = table.replace(" 1 ", " 0 ")
    refused = subprocess.run([program], input=nobody_treated, capture_output=True, text=True)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "'treated'" in refused.stderr


def test_the_cpp_tests_pass(library):
    assert run(library / "cpp" / "tests" / "permlm_tests").endswith(" passed, 0 failed\n")


@pytest.mark.skipif(sys.platform != "linux", reason="reads ELF symbols")
def test_the_libraries_share_no_symbol_with_a_consumers_eigen_or_between_kernels(package):
    folder = package.parents[1]
    symbols = run("nm", "--demangle", "--defined-only", "--extern-only", folder / "libpermlm.a")
    assert "permlm_eigen::" in symbols
    assert "Eigen::" not in symbols
    # The linker keeps one copy of an inline function, which could be the one that needs AVX-512.
    kernels = re.findall(r"(?m)^kernels\.cpp\.o:\n((?:.+\n)+)", symbols)
    assert len(kernels) >= len(_engine.instruction_sets())
    for shared in kernels:
        [name] = re.findall(r"(?m)(::\w+::)kernels$", shared)
        assert all(name in line or "gxx_personality" in line for line in shared.splitlines())

    header = (ROOT / "cpp" / "include" / "permlm" / "permlm.h").read_text()
    exported = run("nm", "--dynamic", "--defined-only", folder / "libpermlm_c.so").split()[2::3]
    assert exported == sorted(re.findall(r"PERMLM_API [^(\n]* (\w+)\(", header))


@pytest.mark.parametrize("language", ["c", "cpp"])
def test_the_manuals_program_prints_what_it_shows(library, tmp_path, language):
    page = (ROOT / "docs" / "reference" / "embedding.md").read_text()
    [(program, output)] = re.findall(rf"(?s)```{language}\n(.*?)```\n\n```text\n(.*?)```", page)
    if language == "cpp":
        # Eigen with another alignment has other code under the same names.
        program += "#include <Eigen/Core>\n"
        program += "double norm(int n) { return Eigen::VectorXd::Ones(n).norm(); }\n"
    (source := tmp_path / f"main.{language}").write_text(program)
    assert output_of(source, library, tmp_path) == output


# Under a random intercept, the F test has the 51 degrees of freedom within the units, and not 56.
CORRECTED = {
    "x 0.451 0.55\na 0.214 0.3": "x 0.452 0.55\na 0.215 0.3",
    "56 0.0657 0.0537 0.818 0.75 a 2 56 6.22 2.54 0.0876": (
        "51 0.0657 0.0537 0.818 0.75 a 2 51 6.22 2.54 0.0885"
    ),
    "56 1.38 0.934 0.338 0.45 a 2 56 1.83 0.619 0.542": (
        "51 1.38 0.934 0.338 0.45 a 2 51 1.83 0.619 0.543"
    ),
}


def corrected(record):
    text = record.read_text()
    for wrong, right in CORRECTED.items():
        text = text.replace(wrong, right)
    return text


@pytest.mark.parametrize(("version", "folder"), [("0_1", "."), ("0_2", "v0_2")])
def test_a_program_written_against_released_headers_prints_the_same(library, version, folder):
    expected = corrected(RELEASED / folder / "program.txt")
    assert run(library / "cpp" / "tests" / f"permlm_released_{version}") == expected


def test_a_c_program_compiled_with_the_released_header_prints_the_same(library, tmp_path):
    expected = corrected(RELEASED / "v0_2" / "program-c.txt")
    assert output_of(RELEASED / "v0_2" / "program.c", library, tmp_path) == expected
