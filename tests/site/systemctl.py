"""Stands in for systemctl: runs a root's units as plain processes. Usage: ROOT VERB [UNIT]."""

import contextlib
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

ROOT, VERB, *REST = sys.argv[1:]
RUN, UNIT = Path(ROOT, "run"), "".join(REST)
PID, ENABLED = RUN / f"{UNIT}.pid", RUN / f"{UNIT}.enabled"


def commands():
    if UNIT == "mosquitto.service":
        return [["mosquitto", "-c", f"{ROOT}/etc/mosquitto/mosquitto.conf"]], "", {}
    text, settings = Path(ROOT, "etc/systemd/system", UNIT).read_text(), {}
    for file in re.findall(r"(?m)^EnvironmentFile=(.*)", text):
        settings |= dict(re.findall(r'(?m)^(\w+)="?(.*?)"?$', Path(file).read_text()))
    lines = re.findall(r"(?m)^ExecStart=\+?(.*)", text)
    lines = [re.sub(r" \$(\w+)", lambda found: f" {settings[found[1]]}", line) for line in lines]
    words = [shlex.split(line.replace("$$", "$").replace("%%", "%")) for line in lines]
    return words, text, dict(re.findall(r"(?m)^Environment=(\w+)=(.*)", text))


def is_running():
    with contextlib.suppress(OSError):
        return Path(f"/proc/{PID.read_text()}/stat").read_text().split()[2] != "Z"
    return False


def stop():
    if is_running():
        os.kill(int(PID.read_text()), signal.SIGTERM)
    while is_running():
        time.sleep(0.02)
    PID.unlink(missing_ok=True)


def start():
    listed, text, settings = commands()
    with (RUN / f"{UNIT}.log").open("a") as log:
        own = {"PATH": f"{os.environ['PATH']}:/usr/sbin"} | settings
        for words in listed:
            process = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=own
            )
            if "Type=oneshot" not in text:
                PID.write_text(str(process.pid))
                time.sleep(2 if "Type=notify" in text else 0)
            if process.wait() if "Type=oneshot" in text else process.poll():
                sys.exit(1)


RUN.mkdir(exist_ok=True)
if VERB in ("stop", "restart"):
    stop()
if VERB == "reload-or-restart" and is_running():
    os.kill(int(PID.read_text()), signal.SIGHUP)
if VERB in ("start", "restart", "reload-or-restart") and not is_running():
    start()
if VERB == "enable":
    ENABLED.touch()
if VERB == "disable":
    ENABLED.unlink(missing_ok=True)
sys.exit(VERB == "is-enabled" and not ENABLED.exists())
