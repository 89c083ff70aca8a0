"""What a client shows the broker, and what it demands of it."""

import os
import ssl
from pathlib import Path

from nextop._config import BrokerConfig
from nextop._errors import InputError
from nextop.formats.values._text import read_text


def read_password(broker: BrokerConfig) -> str | None:
    if broker.password_file:
        return read_text(Path(broker.password_file)).rstrip("\r\n")
    if broker.password_env and broker.password_env not in os.environ:
        raise InputError("the environment variable that `password_env` names is not set")
    return os.environ[broker.password_env] if broker.password_env else None


def tls_context(broker: BrokerConfig) -> ssl.SSLContext | None:
    if not broker.uses_tls:
        return None
    try:
        context = ssl.create_default_context(cafile=broker.ca_file)
    except OSError as error:
        raise InputError(f"{broker.ca_file}: cannot load the CA file: {error.strerror}") from None
    if broker.cert_file:
        try:
            context.load_cert_chain(broker.cert_file, broker.key_file, password="")
        except OSError as error:
            files = " and ".join(filter(None, (broker.cert_file, broker.key_file)))
            raise InputError(
                f"{files}: cannot load a certificate with its unencrypted key: {error.strerror}"
            ) from None
    return context
