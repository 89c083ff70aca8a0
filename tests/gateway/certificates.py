"""A throwaway certificate authority."""

import datetime

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec


class Authority:
    def __init__(self, folder, name):
        self._folder = folder
        self._key, self._name = ec.generate_private_key(ec.SECP256R1()), _named(name)
        may_sign = x509.KeyUsage(*[False] * 5, True, True, False, False)
        self._write(name, self._key, x509.BasicConstraints(ca=True, path_length=0), may_sign)

    def issue(self, file, common_name):
        key = ec.generate_private_key(ec.SECP256R1())
        self._write(
            file, key, x509.SubjectAlternativeName([x509.DNSName(common_name)]), name=common_name
        )

    def _write(self, file, key, *extensions, name=None):
        now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
        subject = _named(name) if name else self._name
        builder = x509.CertificateBuilder(
            self._name, subject, key.public_key(), x509.random_serial_number(), now - day, now + day
        )
        for extension in (
            *extensions,
            x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
            x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.public_key()),
        ):
            builder = builder.add_extension(extension, isinstance(extension, x509.BasicConstraints))
        pem, pkcs8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
        certificate = builder.sign(self._key, hashes.SHA256())
        (self._folder / f"{file}.crt").write_bytes(certificate.public_bytes(pem))
        (self._folder / f"{file}.key").write_bytes(
            key.private_bytes(pem, pkcs8, serialization.NoEncryption())
        )


def _named(name):
    return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
