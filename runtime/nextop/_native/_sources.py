"""The source files that the library is made from. A digest of them is part of its file's name."""

import hashlib
import re
from pathlib import Path

HERE = Path(__file__).parent
_DECORATOR = re.compile(rb"^@\w*kernel$", re.MULTILINE)
_IMPORT = re.compile(rb"^ *from (nextop[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def roots() -> dict[str, Path]:
    """Return the folder that holds each package with kernels, in a checkout or when installed."""
    runtime = HERE.parents[1]
    is_installed = (runtime / "nextop_trainer").is_dir()
    trainer = runtime if is_installed else runtime.parent / "trainer"
    return {"nextop": runtime, "nextop_trainer": trainer}


def read_modules() -> dict[str, bytes]:
    """Return the source of every module, by its name."""
    return {
        str(path)[len(str(root)) + 1 : -3].replace("/", ".").removesuffix(".__init__"): (
            path.read_bytes()
        )
        for package, root in roots().items()
        for path in (root / package).rglob("[a-zA-Z_]*.py")
    }


def kernel_modules(modules: dict[str, bytes]) -> list[str]:
    return sorted(
        name
        for name, source in modules.items()
        if b"kernel\n" in source and _DECORATOR.search(source)
    )


def source_digest(modules: dict[str, bytes]) -> str:
    """Hash the compiler, the modules with kernels, and all that they import, at any depth."""
    unread, reached = [*kernel_modules(modules), "nextop._native._build"], set()
    while unread:
        name = unread.pop()
        if name in modules and name not in reached:
            reached.add(name)
            for module, names in _IMPORT.findall(modules[name]):
                unread.append(module.decode())
                unread += [f"{module.decode()}.{n}" for n in re.findall(r"\w+", names.decode())]
    digest = hashlib.sha256((HERE / "call.c").read_bytes())
    for name in sorted(reached):
        digest.update(b"%s\0%s\0" % (name.encode(), modules[name]))
    return digest.hexdigest()[:16]
