"""Ed25519 keys, and signing deployments with them."""

import os
from pathlib import Path

import msgspec
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from nextop._errors import InputError
from nextop.protocol._deployment import SIGNED_PREFIX, Deployment, Envelope

PASSPHRASE_VARIABLE = "NEXTOP_KEY_PASSPHRASE"


def write_key_pair(path: Path) -> Path:
    """Write a private key that only its owner can read. Return the path of the public key."""
    public_path = path.with_suffix(".pub")
    if public_path == path:
        raise InputError(f"{path}: name the private key, as in deploy.key")
    for taken in filter(Path.exists, (path, public_path)):
        raise InputError(f"{taken} exists, and a key is never replaced")
    key, pem, passphrase = Ed25519PrivateKey.generate(), serialization.Encoding.PEM, _passphrase()
    encryption = (
        serialization.BestAvailableEncryption(passphrase)
        if passphrase
        else serialization.NoEncryption()
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
        file.write(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, encryption))
    public_format = serialization.PublicFormat.SubjectPublicKeyInfo
    public_path.write_bytes(key.public_key().public_bytes(pem, public_format))
    return public_path


def read_private_key(path: Path) -> Ed25519PrivateKey:
    content = path.read_bytes()
    encrypted = b"ENCRYPTED" in content
    try:
        key = serialization.load_pem_private_key(content, _passphrase() if encrypted else None)
    except (TypeError, ValueError, UnsupportedAlgorithm):
        if encrypted:
            raise InputError(f"{path}: put its passphrase in {PASSPHRASE_VARIABLE}") from None
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise InputError(f"{path}: not an Ed25519 private key in PEM; see `nextop keygen`")
    return key


def signed(deployment: Deployment, key: Ed25519PrivateKey) -> bytes:
    body = msgspec.msgpack.encode(deployment)
    return msgspec.msgpack.encode(Envelope(body, key.sign(SIGNED_PREFIX + body)))


def _passphrase() -> bytes | None:
    return os.environ.get(PASSPHRASE_VARIABLE, "").encode() or None
