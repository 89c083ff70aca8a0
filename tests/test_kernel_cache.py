import os
import subprocess
import sys

KERNEL = "from nextop._jit import kernel\n{}\n@kernel\ndef {}(x):\n    return {}\n"
PROGRAM = "from nextop_sample.outer import outer; print(outer(1), outer(0.5))"


def run(folder):
    result = subprocess.run(
        [sys.executable, "-B", "-c", PROGRAM],
        cwd=folder,
        env=os.environ | {"NEXTOP_CACHE_DIR": str(folder / "cache"), "NEXTOP_JIT": "1"},
        capture_output=True,
        text=True,
    )
    return result.stdout.strip(), result.stderr.count("Compiling")


def write_kernels(folder, inner):
    package = folder / "nextop_sample"
    package.mkdir(exist_ok=True)
    (package / "__init__.py").touch()
    (package / "inner.py").write_text(KERNEL.format("", "inner", inner))
    importing = "from nextop_sample.inner import inner"
    (package / "outer.py").write_text(KERNEL.format(importing, "outer", "inner(x) + 1"))


def test_a_kernel_compiles_once_and_again_when_its_callee_changes(tmp_path):
    write_kernels(tmp_path, "x")
    assert run(tmp_path) == ("2 1.5", 1)
    assert run(tmp_path) == ("2 1.5", 0)
    write_kernels(tmp_path, "5 * x")
    assert run(tmp_path) == ("6 3.5", 1)


def test_whatever_a_power_cut_leaves_in_the_cache_is_compiled_again(tmp_path):
    def stored(pattern):
        return sorted((tmp_path / "cache").rglob(pattern))

    write_kernels(tmp_path, "x")
    run(tmp_path)
    for path in stored("outer*.nbi") + stored("inner*.nbc"):
        path.write_bytes(b"")
    assert run(tmp_path) == ("2 1.5", 1)

    for path in stored("*.nbc"):
        content = path.read_bytes()
        code = content.index(b"\x7fELF") + 64
        path.write_bytes(content[:code] + bytes(512) + content[code + 512 :])
    assert run(tmp_path) == ("2 1.5", 1)

    for_integers, for_floats = stored("outer*.nbc")
    for_floats.write_bytes(for_integers.read_bytes())
    assert run(tmp_path) == ("2 1.5", 1)
    assert run(tmp_path) == ("2 1.5", 0)
