import os
import subprocess
import sys


def test_a_kernel_compiles_once_and_again_when_its_callee_changes(tmp_path):
    package = tmp_path / "nextop_sample"
    package.mkdir()
    kernel = "from nextop._jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
    (package / "__init__.py").touch()
    (package / "inner.py").write_text(kernel.format("", "inner", 1))
    importing = "from nextop_sample.inner import inner"
    (package / "outer.py").write_text(kernel.format(importing, "outer", "inner() + 1"))

    def run():
        result = subprocess.run(
            [sys.executable, "-B", "-c", "from nextop_sample.outer import outer; print(outer())"],
            cwd=tmp_path,
            env=os.environ | {"NEXTOP_CACHE_DIR": str(tmp_path / "cache")},
            capture_output=True,
            text=True,
        )
        return result.stdout.strip(), result.stderr.count("Compiling")

    assert run() == ("2", 1)
    assert run() == ("2", 0)
    (package / "inner.py").write_text(kernel.format("", "inner", 5))
    assert run() == ("6", 1)
    for stored in (tmp_path / "cache").rglob("*.nbi"):
        stored.write_bytes(b"")
    assert run() == ("6", 1)
    assert run() == ("6", 0)
