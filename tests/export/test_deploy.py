"""Deployments to a running gateway, which must dispatch all the while."""

import contextlib
import json

import msgspec
import onnx
import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from nextop import InputError
from nextop._config import read_config
from nextop.policies._registry import load_model
from nextop.protocol._deployment import Deployment, Envelope
from nextop_export._cli._deploy import deploy, keygen, rollback
from nextop_export._deploying import Courier
from nextop_export._signing import PASSPHRASE_VARIABLE, read_private_key, signed
from tests.gateway.running import running, write_config
from tests.gateway.talking import Talker

GOOD = load_model("tardiness").content


def with_info(**changes):
    proto = onnx.load_from_string(GOOD)
    (entry,) = (entry for entry in proto.metadata_props if entry.key == "nextop")
    entry.value = json.dumps(json.loads(entry.value) | changes)
    return proto.SerializeToString()


def with_nan_weights():
    proto = onnx.load_from_string(GOOD)
    for tensor in proto.graph.initializer:
        if tensor.data_type == onnx.TensorProto.FLOAT:
            spoilt = onnx.numpy_helper.to_array(tensor) * float("nan")
            tensor.CopyFrom(onnx.numpy_helper.from_array(spoilt, tensor.name))
    return proto.SerializeToString()


class Site:
    def __init__(self, folder, port):
        self.folder, self.port, self.key = folder, port, folder / "deploy.key"
        keygen(self.key)
        self.configure()

    def configure(self, **settings):
        settings = {"deploy": {"public_keys": ["deploy.pub"]}} | settings
        self.path = write_config(self.folder, ["saw"], self.port, **settings)
        self.config = read_config(self.path)

    @contextlib.contextmanager
    def running(self):
        with running(self.config), Talker(self.config) as erp:
            erp.wait_online()
            yield erp

    def deploy(self, name, content=GOOD, **flags):
        (self.folder / name).write_bytes(content)
        deploy(str(self.folder / name), [self.path], self.key, timeout=120, **flags)

    def rollback(self, **flags):
        rollback([self.path], self.key, timeout=120, **flags)

    def status(self):
        with Talker(self.config) as fresh:
            return fresh.wait_online()

    def message(self, content=GOOD, key=None, **changes):
        status = self.status()
        fields = {"gateway": status.gateway, "serial": status.deployment_serial + 1} | changes
        deployment = Deployment(action="activate", name="new.onnx", model=content, **fields)
        return signed(deployment, key or read_private_key(self.key))

    def deliver(self, payload):
        with Courier(self.config, 120) as courier:
            return courier.deliver(payload)


@pytest.fixture
def site(tmp_path, mosquitto):
    return Site(tmp_path, mosquitto.port)


def test_a_deployed_model_outlasts_a_restart_and_can_be_rolled_back(site):
    with site.running() as erp:
        site.deploy("one.onnx")
        site.deploy("two.onnx", with_info(seed=2))
        erp.run_a_job()
    with site.running() as erp:
        assert site.status().policy.name == "two.onnx"
        for name in ("one.onnx", "spt:idle"):
            site.rollback()
            assert site.status().policy.name == name
            erp.run_a_job()
        with pytest.raises(InputError, match="nothing to roll back"):
            site.rollback()


def test_an_edit_of_the_configs_policy_sets_deployed_models_aside(site):
    with site.running():
        site.deploy("one.onnx")
    site.configure(policy="edd")
    with site.running():
        assert site.status().policy.name == "edd"


def test_a_stored_model_that_is_damaged_gives_way_to_the_one_before(site):
    with site.running():
        site.deploy("one.onnx")
    next(site.config.state_path.glob("models/*.onnx")).write_bytes(GOOD[:100])
    with site.running() as erp:
        assert "not used" in erp.alarm("model_unusable")
        erp.run_a_job()


def unsigned(site):
    body = msgspec.msgpack.decode(site.message(), type=Envelope).body
    return msgspec.msgpack.encode(Envelope(body, b""))


def altered(site):
    payload = bytearray(site.message())
    payload[len(payload) // 2] ^= 1
    return bytes(payload)


REFUSALS = [
    (lambda site: GOOD, "not a whole, signed deployment"),
    (unsigned, "signature matches none"),
    (altered, "signature matches none"),
    (lambda site: site.message(key=Ed25519PrivateKey.generate()), "signature matches none"),
    (lambda site: site.message()[:-100], "not a whole, signed deployment"),
    (lambda site: site.message(gateway="elsewhere"), "another gateway"),
    (lambda site: site.message(version=2), "needs a newer nextop"),
    (lambda site: site.message(GOOD[: len(GOOD) // 2]), "not a whole ONNX model"),
    (lambda site: site.message(with_info(feature_schema=999)), "feature schema 999"),
    (lambda site: site.message(with_nan_weights()), "trial inference"),
]


def test_bad_deployments_are_refused_while_dispatching_goes_on(site):
    with site.running() as erp:
        for make, cause in REFUSALS:
            result = site.deliver(make(site))
            assert result.status == "rejected"
            assert cause in result.reason
            erp.run_a_job()
        assert site.status().policy.name == "spt:idle"


def test_a_replayed_deployment_is_refused_also_after_a_restart(site):
    with site.running():
        message = site.message()
        assert site.deliver(message).status == "accepted"
        site.rollback()
    with site.running() as erp:
        assert "is not newer" in site.deliver(message).reason
        erp.run_a_job()


def test_without_a_public_key_deployment_is_off(site):
    site.configure(deploy={})
    with site.running(), pytest.raises(InputError, match="remote deployment is off"):
        site.deploy("one.onnx")


def test_a_shadow_model_is_compared_and_decides_nothing(site):
    with site.running() as erp:
        site.deploy("one.onnx", shadow=True)
        erp.run_a_job()
        erp.wait_until(lambda: getattr(erp.status.shadow_agreement, "compared", 0), "no comparison")
        assert (erp.status.policy.name, erp.status.shadow_policy.name) == ("spt:idle", "one.onnx")
        assert erp.status.shadow_agreement.agreed == 1
        site.rollback(shadow=True)
        assert site.status().shadow_policy is None


def test_a_model_that_fails_in_service_is_replaced_by_the_one_before(site, monkeypatch):
    def fail(*_):
        raise RuntimeError("out of memory")

    with site.running() as erp:
        site.deploy("one.onnx")
        erp.release("busy", {"saw": 1})
        erp.release("A", {"saw": 1})
        erp.release("B", {"saw": 9})
        monkeypatch.setattr(
            "onnxruntime.capi._pybind_state.InferenceSession.run_with_iobinding", fail
        )
        erp.finish("busy")
        erp.dispatch_of("A")
        assert "one.onnx failed in service" in erp.alarm("model_failed")
        erp.wait_until(lambda: erp.status.policy.name == "spt:idle", "no rollback")


def test_a_model_that_evaluated_worse_needs_force(site, capsys):
    comparison = {"objective": "tardiness", "cost": 11, "baseline": "edd", "baseline_cost": 10}
    worse = with_info(evaluation={"comparison": comparison})
    with site.running():
        with pytest.raises(InputError, match=r"worse than edd's \(tardiness 11 against 10\)"):
            site.deploy("worse.onnx", worse)
        assert site.status().deployment_serial == 0
        site.deploy("worse.onnx", worse, force=True)
        site.deploy("better.onnx", with_info(evaluation={"comparison": comparison | {"cost": 9}}))
        assert site.status().policy.name == "better.onnx"
    assert "compared with edd, but worse.onnx is active" in capsys.readouterr().err


def test_a_key_is_private_may_be_encrypted_and_is_never_replaced(tmp_path, monkeypatch):
    key = tmp_path / "deploy.key"
    monkeypatch.setenv(PASSPHRASE_VARIABLE, "open sesame")
    keygen(key)
    assert key.stat().st_mode & 0o077 == 0
    assert read_private_key(key)
    with pytest.raises(InputError, match="never replaced"):
        keygen(key)
    monkeypatch.delenv(PASSPHRASE_VARIABLE)
    with pytest.raises(InputError, match=PASSPHRASE_VARIABLE):
        read_private_key(key)


def test_each_of_several_gateways_is_tried_and_shown(site, tmp_path, nextop):
    down = write_config(tmp_path / "down", ["saw"], site.port, shop="north")
    with site.running():
        words = "deploy", "makespan", "-c", down, "-c", site.path, "--timeout", "3"
        code, said = nextop(*words)
        assert code == 2 and f"{down}: shop 'north'" in said and "1 of the 2 gateways" in said
        assert site.status().policy.name == "makespan"
        code, said = nextop("status", site.path, down, "--timeout", "1")
    header, first, second, alarm = (line.split()[:3] for line in said.splitlines())
    assert code == 1 and header == ["shop", "state", "policy"]
    assert (first, second[:2]) == (["test", "online", "makespan"], ["north", "OFFLINE"])
    assert alarm == ["ALARM", "north:", "broker:"]
