"""The container's health check: `python -m monitor.web.probe CONFIG` exits with 0 if /healthz answers well."""

import ssl
import sys
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from pathlib import Path

from monitor.config import load_config
from monitor.config.network import Http
from monitor.errors import InputError

_TIMEOUT_S = 8.0
_LOOPBACK_FOR = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}


def problem(settings: Http) -> str | None:
    """/healthz needs no login."""
    host = _LOOPBACK_FOR.get(settings.host, settings.host)
    connection = HTTPConnection(host, settings.port, timeout=_TIMEOUT_S)
    if settings.tls:
        # The certificate is for the name that browsers use, and nothing secret is sent.
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
        connection = HTTPSConnection(host, settings.port, timeout=_TIMEOUT_S, context=context)
    try:
        connection.request("GET", "/healthz")
        reply = connection.getresponse()
        return None if reply.status == HTTPStatus.OK else reply.read().decode(errors="replace")
    except (OSError, HTTPException) as error:
        return f"no answer from {host}:{settings.port}: {error}"
    finally:
        connection.close()


if __name__ == "__main__":
    config_file = Path(sys.argv[1])
    try:
        # A container that is run with a config elsewhere is asked on the default port.
        sys.exit(problem(load_config(config_file).http if config_file.exists() else Http()))
    except InputError as error:
        sys.exit(str(error))
