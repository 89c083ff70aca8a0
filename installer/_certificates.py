"""The site's own authority, and the certificates of its broker and its board."""

import contextlib
import datetime
import ipaddress
import socket
import subprocess
from collections.abc import Iterable
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from nextop._errors import InputError
from nextop._files import write_atomically

BOARD_DAYS, BROKER_DAYS = 820, 3650  # iPads refuse one that lasts over 825 days.
_AUTHORITY_DAYS = 7300
_RENEWED_WITHIN = datetime.timedelta(days=365)
_PEM = serialization.Encoding.PEM


def names_of_box() -> list[str]:
    found = [socket.gethostname().lower()] if socket.gethostname().isascii() else []
    with contextlib.suppress(OSError):
        listed = subprocess.run(["hostname", "-I"], capture_output=True, text=True).stdout
        found += [address for address in listed.split() if ":" not in address]
    return [*found, "localhost", "127.0.0.1"]


class Authority:
    def __init__(self, folder: Path) -> None:
        self.file, key_file = folder / "ca.crt", folder / "ca.key"
        if not self.file.exists():
            folder.mkdir(0o700, parents=True, exist_ok=True)
            self._key = _new_key(key_file, 0o600)
            name = _name(f"nextop authority of {socket.gethostname()}")
            usage = x509.KeyUsage(
                *[False] * 5 + [True, True, False, False]
            )  # It only signs others.
            draft = _draft(name, name, self._key, _AUTHORITY_DAYS).add_extension(usage, True)
            self._sign(draft.add_extension(x509.BasicConstraints(True, 0), True), self.file)
        key = serialization.load_pem_private_key(key_file.read_bytes(), None)
        assert isinstance(key, rsa.RSAPrivateKey)
        self._key, self._name = key, x509.load_pem_x509_certificate(self.file.read_bytes()).subject

    def provide(self, file: Path, names: Iterable[str], days: int) -> bool:
        """Issue a certificate that is missing, lacks a name or ends soon. Return whether it did.

        One from another authority is left alone. The key lies beside it, as `.key`.
        """
        wanted = list(map(_general_name, names))
        if file.exists():
            old = x509.load_pem_x509_certificate(file.read_bytes())
            if old.issuer != self._name:
                return False
            had = list(old.extensions.get_extension_for_class(x509.SubjectAlternativeName).value)
            if set(wanted) <= set(had) and old.not_valid_after_utc > _now() + _RENEWED_WITHIN:
                return False
            wanted += had
        key = _new_key(file.with_suffix(".key"), 0o640)
        draft = _draft(_name(f"nextop {file.stem}"), self._name, key, days)
        for extension in (
            x509.BasicConstraints(False, None),
            x509.SubjectAlternativeName(dict.fromkeys(wanted)),
            x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]),
            x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.public_key()),
        ):
            draft = draft.add_extension(extension, False)
        self._sign(draft, file)
        return True

    def _sign(self, draft: x509.CertificateBuilder, file: Path) -> None:
        write_atomically(file, draft.sign(self._key, hashes.SHA256()).public_bytes(_PEM))


def _draft(
    subject: x509.Name, issuer: x509.Name, key: rsa.RSAPrivateKey, days: int
) -> x509.CertificateBuilder:
    start = _now() - datetime.timedelta(days=1)  # A tablet's clock may be behind.
    end, public = start + datetime.timedelta(days), key.public_key()
    draft = x509.CertificateBuilder(issuer, subject, public, x509.random_serial_number())
    draft = draft.not_valid_before(start).not_valid_after(end)
    return draft.add_extension(x509.SubjectKeyIdentifier.from_public_key(public), False)


def _new_key(file: Path, mode: int) -> rsa.RSAPrivateKey:
    key, form = rsa.generate_private_key(65537, 3072), serialization.PrivateFormat.PKCS8
    write_atomically(file, key.private_bytes(_PEM, form, serialization.NoEncryption()), mode)
    return key


def _general_name(name: str) -> x509.GeneralName:
    with contextlib.suppress(ValueError):
        return x509.IPAddress(ipaddress.ip_address(name))
    try:
        return x509.DNSName(name.encode("idna").decode())
    except ValueError:
        raise InputError(f"{name!r} is neither a host name nor an address") from None


def _name(text: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, text[:60])])


def _now() -> datetime.datetime:
    return datetime.datetime.now(datetime.UTC)
