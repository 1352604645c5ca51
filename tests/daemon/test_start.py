"""What a start must wait out, what the daemon must outlive, and the container's health check."""

import json
import resource
import signal
import socket
import subprocess
import sys

import pytest
import trustme

from monitor.config.network import Http
from monitor.errors import InputError, UnavailableError
from monitor.web.http import Reply, serving
from monitor.web.probe import problem
from tests.deploy.stack import DEPLOY
from tests.servers import Monitor, free_port


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_the_daemon_waits_out_a_full_disk_and_a_busy_port_and_outlives_sighup(broker, tmp_path):
    """The full disk is injected, as a limit on the size of files."""
    monitor = Monitor(tmp_path / "daemon", broker.port)
    command = ["sh", "-c", 'ulimit -S -f 0; exec "$@"', "sh", *monitor.command]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as daemon:

        def logs(text):
            return any(text in line for line in daemon.stderr)

        try:
            with socket.create_server(("127.0.0.1", monitor.port)):
                assert logs("Check that its disk has room")
                resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
                assert logs("cannot listen")
            monitor.ready()
            daemon.send_signal(signal.SIGHUP)
            assert logs("SIGHUP ignored")
            monitor.ready()
        finally:
            daemon.terminate()
    assert daemon.returncode == 0


def test_a_certificate_that_is_missing_is_not_waited_for(tmp_path):
    with pytest.raises(InputError) as raised, serving(Http(port=0, tls={"cert_file": tmp_path / "absent"}), {}):
        pass
    assert not isinstance(raised.value, UnavailableError)


def test_the_containers_health_check_follows_the_config(tmp_path):
    trustme.CA().issue_cert("edge.test").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    (tmp_path / "password").write_text("secret")
    http = {"port": free_port(), "tls": {"cert_file": f"{tmp_path}/server.pem"}}
    http |= {"username": "ops", "password_file": f"{tmp_path}/password"}
    (tmp_path / "monitor.yaml").write_text(json.dumps({"http": http}))
    _, *arguments = json.loads((DEPLOY / "Dockerfile").read_text().partition("    CMD ")[2].splitlines()[0])
    command = [sys.executable, *arguments[:-1], tmp_path / arguments[-1]]
    with serving(Http(**http), {"/healthz": lambda _: Reply("ok")}):
        assert subprocess.run(command).returncode == 0
    with serving(Http(**http), {"/healthz": lambda _: Reply("stuck", status=503)}):
        assert problem(Http(**http)) == "stuck"
    assert subprocess.run(command, capture_output=True).returncode == 1
