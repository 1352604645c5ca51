"""TLS contexts from the config, with a clear message when a file will not do."""

import ssl
from pathlib import Path

from monitor.config.network import HttpTls, MqttTls
from monitor.errors import InputError

# OpenSSL's verify codes for a certificate that departs from RFC 5280, which Python enforces from 3.13 on.
_STRICT_CODES = range(78, 95)


def client_context(settings: MqttTls) -> ssl.SSLContext:
    """Always checks the broker's certificate and name: against `ca_file`, or else the system's authorities."""
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise InputError(f"mqtt.tls.ca_file: cannot use {settings.ca_file}: {error.strerror}") from None
    if settings.lax_ca:
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if settings.cert_file:
        _identify(context, "mqtt", settings.cert_file, settings.key_file)
    return context


def advice_on(error: ssl.SSLError) -> str:
    """What to add to the message of a failed handshake with the broker."""
    if getattr(error, "verify_code", None) not in _STRICT_CODES:
        return ""
    return (
        "; Python 3.13 and later hold certificates strictly to RFC 5280. Issue them again with what is missing, "
        "or set mqtt.tls.lax_ca: true, which still checks the signature, dates and name"
    )


def server_context(settings: HttpTls) -> ssl.SSLContext:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    _identify(context, "http", settings.cert_file, settings.key_file)
    return context


def _identify(context: ssl.SSLContext, section: str, cert_file: Path, key_file: Path | None) -> None:
    try:
        # An empty passphrase, so that an encrypted key fails and does not wait at a prompt.
        context.load_cert_chain(cert_file, key_file, password="")
    except OSError as error:
        files = f"{cert_file} with {key_file}" if key_file else cert_file
        raise InputError(
            f"{section}.tls: cannot use {files}: {error.strerror}. They must be PEM files that belong together, "
            "and the key must have no passphrase"
        ) from None
