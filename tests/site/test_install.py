"""From the offline bundle to a running site, through an upgrade and a dead box."""

import getpass
import json
import shutil
import subprocess
import sys
import sysconfig
import threading
import venv
from pathlib import Path

import pytest

from installer.bundle import write_bundle
from nextop.protocol._messages import Outgoing
from nextop.shop import _events as events
from tests.board.visitors import tap
from tests.gateway.certificates import Authority
from tests.installed import pip
from tests.journal.journals import job
from tests.mosquitto import free_port
from tests.site.boxes import Box, password_in, two_free_ports, until

CHECKOUT = Path(__file__).parents[2]
RELEASED = "619dbfd"
BRIDGE = """
[bridge]
debounce_s = 0.1
[bridge.machines."{0}"]
running = "tags/{0}/running"
job = "tags/{0}/job"
"""


@pytest.fixture(scope="module")
def bundle(tmp_path_factory, mosquitto_installed):
    folder = tmp_path_factory.mktemp("bundle")
    pip("wheel", "--no-deps", "--no-build-isolation", "-w", folder, CHECKOUT)
    python = f"{sys.version_info[0]}.{sys.version_info[1]}"
    archive = write_bundle(next(folder.glob("*.whl")), [python], folder)
    shutil.unpack_archive(archive, folder, filter="tar")
    yield archive.with_suffix("")
    shutil.rmtree(folder)


@pytest.fixture
def box(tmp_path):
    with Box(tmp_path / "box") as found:
        yield found
    shutil.rmtree(found.root)


@pytest.fixture
def exports(shared):
    folder = shared / "plants" / "machine-shop"
    return [
        folder / "orders.csv",
        "--routings",
        folder / "routings.csv",
        "--plant",
        folder / "plant.toml",
    ]


def ready_step(visitor, machine):
    (station,) = visitor.get(f"/api/terminal?id={machine}").json["view"]
    return next(
        ((t["order"]["id"], t["step"]) for t in station["work"] + station.get("ready", [])), None
    )


def test_a_site_is_installed_used_and_brought_back_on_another_box(box, bundle, exports, tmp_path):
    said = box.install(bundle, "--broker-port", two_free_ports(), "--orders", *exports)
    units = sorted((box.root / "etc/systemd/system").iterdir())
    checked = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
    assert len(units) == 7 and checked.returncode == 0 and "nextop" not in checked.stderr

    planner = box.visitor()
    assert planner.get("/api/orders").status == 401
    assert planner.sign_in("planner", password=password_in(said)).status == 200
    tapped, bridged = [m for m in box.machines if ready_step(planner, m)][:2]
    name, step = ready_step(planner, tapped)
    taps = [
        tap(f"operation_{kind}", machine=tapped, job=name, step=step)
        for kind in ("started", "finished")
    ]
    assert [verdict["status"] for verdict in planner.post("/api/taps", taps).json] == [
        "accepted"
    ] * 2

    shutil.copy(exports[0].with_name("orders-next-day.csv"), box.root / "srv/nextop/orders.csv")
    box.service("start", "nextop-sync.service")
    assert " changed" in (box.root / "run/nextop-sync.service.log").read_text()

    box.config.write_text(box.config.read_text() + BRIDGE.format(bridged))
    kept = {file: file.read_bytes() for file in box.settings.rglob("*.password")}
    box.install(bundle)
    assert {file: file.read_bytes() for file in kept} == kept
    box.visitor()
    other, _ = ready_step(planner, bridged)
    with box.client(bridged) as machine:
        for tag, value in (("running", 0), ("job", other), ("running", 1), ("running", 0)):
            machine.link.send([Outgoing(f"tags/{bridged}/{tag}", str(value).encode(), True)])
            for _ in range(15):
                machine.poll(0.1)
    done = until(lambda: len(found := box.finished()) == 2 and found)
    assert [(row[0], row[2]) for row in done] == [(name, tapped), (other, bridged)]

    box.service("start", "nextop-backup.service")
    copy = shutil.copytree(box.root / "var/backups/nextop", tmp_path / "copy")
    box.__exit__(None)
    shutil.rmtree(box.root)
    box.root.mkdir()
    assert "Restored" in box.install(bundle, "--restore", copy)
    assert box.finished() == done and {file: file.read_bytes() for file in kept} == kept
    assert box.visitor().sign_in("planner", password=password_in(said)).status == 200


def install_by_hand(box, exports):
    """Do as the released manual says. The release takes its libraries from this environment."""
    found = subprocess.run(["git", "-C", CHECKOUT, "archive", RELEASED], capture_output=True)
    if found.returncode:
        pytest.skip(f"this checkout's history lacks {RELEASED}")
    (source := box.root / "source").mkdir()
    subprocess.run(["tar", "-x", "-C", source], input=found.stdout, check=True)
    venv.create(program := box.root / "opt/nextop", symlinks=True)
    paths = [
        *(source / part for part in ("runtime", "trainer", "export")),
        sysconfig.get_path("purelib"),
    ]
    lines = [*map(str, paths), "import os; os.environ['NEXTOP_JIT'] = '0'"]
    next(program.glob("lib/*/site-packages")).joinpath("old.pth").write_text("\n".join(lines))
    command = program / "bin/nextop"
    command.write_text(f"#!{program}/bin/python\nfrom nextop._cli import main\nmain()\n")
    command.chmod(0o755)

    broker, port = box.root / "etc/mosquitto/nextop", free_port()
    for folder in (broker, box.settings, broker.parent / "conf.d", box.root / "etc/systemd/system"):
        folder.mkdir(parents=True)
    Authority(broker, "ca").issue("broker", "localhost")
    shutil.copy(broker / "ca.crt", box.settings)
    box.nextop("init", *exports, "--out", box.config, "--broker", f"localhost:{port}")
    login = 'protocol = "5"\nca_file = "ca.crt"\n'
    login += 'username = "gateway"\npassword_file = "gateway.password"'
    text = box.config.read_text().replace('"state"', f'"{box.root}/var/lib/nextop"')
    box.config.write_text("jit = false\n" + text.replace("[broker]", f"[broker]\n{login}"))
    users = ["gateway", "planner", "board", box.machines[0]]
    for user in users:
        (box.settings / f"{user}.password").write_text(f"secret of {user}\n")
    (broker / "passwords").write_text("".join(f"{user}:secret of {user}\n" for user in users))
    subprocess.run(["mosquitto_passwd", "-U", broker / "passwords"], check=True)
    shutil.copy(source / "edge_configs/mosquitto/acl", broker)
    for name, place in (
        ("mosquitto/secure.conf", "mosquitto/conf.d"),
        ("nextop-gateway.service", "systemd/system"),
    ):
        text = (source / "edge_configs" / name).read_text()
        text = text.replace(" /etc/", f" {box.root}/etc/").replace("=/opt/", f"={box.root}/opt/")
        for old, new in ((8883, port), (8884, free_port())):
            text = text.replace(f"listener {old}", f"listener {new} 127.0.0.1")
        (box.root / "etc" / place / Path(name).name).write_text(text)
    (broker.parent / "mosquitto.conf").write_text(
        f"user {getpass.getuser()}\ninclude_dir {broker.parent}/conf.d\n"
    )
    for unit in ("mosquitto.service", "nextop-gateway.service"):
        box.service("enable", unit)
        box.service("start", unit)


def test_a_released_site_is_upgraded_in_mid_run_and_can_go_back(box, bundle, exports):
    install_by_hand(box, exports)
    machine, is_over, reported = box.machines[0], threading.Event(), []
    with box.client("planner") as erp:
        erp.wait_online()
        erp.send([events.JobReleased(job(f"U{n}", (machine, 60)), id=str(n)) for n in range(400)])
    box.nextop("users", box.config, "add", "pat", "--role", "planner", input="a long password\n")
    settings = box.config.read_bytes()

    def work():
        with box.client(machine) as floor:
            while not is_over.wait(0.25) and len(reported) < 400:
                name = f"U{len(reported)}"
                (result,) = floor.send([events.OperationFinished(machine, name, 0, id=name)])
                reported.append((name, "0", machine) if result.status != "rejected" else result)

    (floor := threading.Thread(target=work, daemon=True)).start()
    until(lambda: len(reported) > 3)
    said = box.install(bundle)
    count = len(reported)
    until(lambda: len(reported) > count + 3)
    is_over.set()
    floor.join()
    assert box.finished() == reported and box.config.read_bytes() == settings
    assert (
        "is saved in" in said and "NBIRTH/%u" in (box.root / "etc/mosquitto/nextop/acl").read_text()
    )
    assert box.visitor().sign_in("pat", password="a long password").status == 200

    said = box.install(bundle, "--back")
    (table,) = box.root.glob("var/backups/nextop/upgrade-*/finished-since.csv")
    since = [line.split(",")[0] for line in table.read_text().splitlines()[1:]]
    assert [name for name, *_ in box.finished()] + since == [name for name, *_ in reported]
    assert "by-hand is back" in said and not (box.root / "run/nextop-board.service.pid").exists()
    with box.client("planner") as erp:
        assert erp.wait_online().open_jobs == 400 - len(reported) + len(since)


def test_going_back_keeps_a_state_that_the_earlier_release_reads(box, bundle, examples, tmp_path):
    """A release whose gateway does not start goes back by itself."""
    demo = examples / "demo"
    box.install(
        bundle,
        "--broker-port",
        two_free_ports(),
        "--orders",
        demo / "orders.csv",
        "--routings",
        demo / "routings.csv",
    )
    first, newer = (box.root / "opt/nextop").resolve(), tmp_path / "newer"
    shutil.copytree(bundle, newer, ignore=shutil.ignore_patterns("wheels"))
    about = json.loads((bundle / "bundle.json").read_text())
    (newer / "bundle.json").write_text(json.dumps(about | {"release": "newer"}))
    second = shutil.copytree(first, first.with_name("newer"), symlinks=True)
    (second / "bin/nextop").write_text("#!/bin/sh\nexit 1\n")
    with box.client("planner") as erp:
        erp.send([events.JobReleased(job("U", (box.machines[0], 60)), id="U")])

    said = box.install(newer, code=1)

    assert "nextop-gateway.service` failed" in said and f"{first.name} is back" in said
    assert (box.root / "opt/nextop").resolve() == first and "cannot read" not in said
    assert "\nU " in box.nextop("orders", box.config)
    with box.client(box.machines[0]) as machine:
        machine.wait_online()
        for kind in ("NBIRTH", "NDATA"):
            machine.link.send([Outgoing(f"spBv1.0/Plant/{kind}/{box.machines[0]}", b"")])
        machine.link.send([Outgoing(f"spBv1.0/Plant/NBIRTH/{box.machines[1]}", b"")])
        machine.wait_until(lambda: machine.link.outbox.refusals, "no refusal")
        assert list(machine.link.outbox.refusals) == [f"spBv1.0/Plant/NBIRTH/{box.machines[1]}"]
