"""What a running process has used, read from Linux's /proc."""

import os
import re
from pathlib import Path


def memory_mb(pid: int, field: str) -> float:
    """`field` is a line of its status, such as `VmRSS`, or `VmHWM` for the peak of that."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.findall(rf"{field}:\s+(\d+)", status)[0]) * 1024 / 1e6


def cpu_s(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
