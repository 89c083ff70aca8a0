"""A signed order to change a gateway's model, and how it is verified."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import msgspec

from nextop._errors import InputError

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

DEPLOYMENT_VERSION = 1
MAX_MODEL_BYTES = 16 << 20
SIGNED_PREFIX = b"nextop deployment\0"  # so that a signature made for another use is worth nothing

Action = Literal["activate", "shadow", "rollback", "end-shadow"]


class Deployment(msgspec.Struct, frozen=True, kw_only=True):
    """It holds for one gateway, and only while `serial` is above all that gateway has seen."""

    version: int = DEPLOYMENT_VERSION
    gateway: str
    serial: int
    action: Action
    name: str = ""
    model: bytes = b""


class Envelope(msgspec.Struct, frozen=True):
    """msgpack. `signature` is Ed25519 over `nextop deployment`, a NUL and `body`."""

    body: bytes
    signature: bytes


class _Versioned(msgspec.Struct):
    version: int


def read_public_key(path: Path) -> "Ed25519PublicKey":
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
    from cryptography.hazmat.primitives.serialization import load_pem_public_key

    content = path.read_bytes()
    try:
        key = load_pem_public_key(content)
    except (ValueError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PublicKey):
        raise InputError(f"{path}: not an Ed25519 public key in PEM; make one with `nextop keygen`")
    return key


def verified(payload: bytes, keys: Sequence["Ed25519PublicKey"]) -> Deployment:
    """Return a deployment that one of the keys has signed, or raise `InputError`."""
    if not keys:
        raise InputError("remote deployment is off: the gateway's config has no public key")
    if len(payload) > MAX_MODEL_BYTES + 4096:
        raise InputError(f"a model may have at most {MAX_MODEL_BYTES} bytes")
    try:
        envelope = msgspec.msgpack.decode(payload, type=Envelope)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise InputError(f"not a whole, signed deployment: {error}") from None
    if not any(_has_signed(key, envelope) for key in keys):
        raise InputError("the signature matches none of the gateway's public keys")
    try:
        version = msgspec.msgpack.decode(envelope.body, type=_Versioned).version
        if version > DEPLOYMENT_VERSION:
            raise InputError(f"deployment format {version} needs a newer nextop on the gateway")
        return msgspec.msgpack.decode(envelope.body, type=Deployment)
    except msgspec.DecodeError as error:
        raise InputError(f"the signed part is no deployment: {error}") from None


def _has_signed(key: "Ed25519PublicKey", envelope: Envelope) -> bool:
    from cryptography.exceptions import InvalidSignature

    try:
        key.verify(envelope.signature, SIGNED_PREFIX + envelope.body)
    except InvalidSignature:
        return False
    return True
