"""In a copy of the checkout, the library follows each edit of the sources."""

import os
import shutil
import subprocess
import sys

import pytest

from nextop._native._sources import roots

OUTER = """
from nextop._jit import kernel
from nextop._sample_inner import inner


@kernel
def outer(x: float) -> float:
    return inner(x) + 1
"""
INNER = """
from nextop._jit import inner_kernel
from nextop._sample_factor import FACTOR


@inner_kernel
def inner(x: float) -> float:
    return FACTOR * x
"""


@pytest.fixture
def package(tmp_path):
    """The compiler, with one kernel whose constant lies two imports away."""
    source, package = roots()["nextop"] / "nextop", tmp_path / "runtime/nextop"
    shutil.copytree(source / "_native", package / "_native", ignore=shutil.ignore_patterns("*.so"))
    for name in ("_files.py", "_jit.py", "_records.py"):
        shutil.copy(source / name, package)
    (package / "__init__.py").touch()
    (package / "_sample_outer.py").write_text(OUTER)
    (package / "_sample_inner.py").write_text(INNER)
    (package / "_sample_factor.py").write_text("FACTOR = 2")
    return package


def run(package, first="pass"):
    settings = {"PYTHONPATH": str(package.parent), "NEXTOP_CACHE_DIR": str(package.parents[1])}
    program = f"import sys; {first}; from nextop._sample_outer import outer; print(outer(1))"
    return subprocess.run(
        [sys.executable, "-c", program], env=os.environ | settings, capture_output=True, text=True
    )


def answer(package):
    done = run(package)
    return done.stdout.strip(), "Compiling" in done.stderr


def test_a_library_is_built_once_and_again_after_an_edit(package, monkeypatch):
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    assert answer(package) == ("3.0", True)
    assert answer(package) == ("3.0", False)
    factor = package / "_sample_factor.py"
    before = factor.stat()
    factor.write_text("FACTOR = 5")
    os.utime(factor, ns=(before.st_atime_ns, before.st_mtime_ns))  # Its bytecode looks fresh.
    assert answer(package) == ("6.0", True)
    assert len(list(package.glob("_native/*.so"))) == 1


def test_damaged_code_in_the_cache_is_compiled_again(package):
    run(package)
    bitcode, machine_code = package.parents[1].glob("objects/*")
    for stored in (bitcode, machine_code):
        stored.write_bytes(stored.read_bytes()[:100] + bytes(600))
    next(package.glob("_native/*.so")).unlink()
    assert answer(package) == ("3.0", True)


def test_without_numba_a_fresh_library_runs_and_a_stale_one_does_not(package):
    no_numba = "sys.modules['numba'] = None"
    run(package)
    assert run(package, no_numba).stdout == "3.0\n"
    (package / "_sample_factor.py").write_text("FACTOR = 50")
    done = run(package, no_numba)
    assert done.returncode == 1 and "sources have changed" in done.stderr


def test_a_kernel_that_cannot_compile_is_named(package):
    (package / "_sample_inner.py").write_text(INNER.replace("FACTOR * x", "x.no_such_field"))
    failure = run(package).stderr
    assert "_sample_inner.py" in failure and "no_such_field" in failure
