"""Brokers' limits and refusals: Mosquitto where it can be set to them, and otherwise a proxy before it."""

import json
import ssl
import subprocess
import threading
from contextlib import closing, contextmanager

import pytest
import trustme
from paho.mqtt.packettypes import PacketTypes as Type

from benchmarks.rig.broker_proxy import RETAIN_BIT, Proxy, disconnect, packet, properties
from monitor.config import Config
from monitor.config.network import Mqtt
from monitor.daemon import broker_access
from monitor.daemon.intake import Intake
from monitor.inputs.mqtt import Link, LinkError
from monitor.outputs import telemetry
from monitor.outputs.board import Board
from monitor.store.database import connect, owned
from tests.servers import Client, mosquitto, program, wait_for

SAMPLE = [("wind/test/T0/telemetry", {"time": 1_700_000_000, "wind_speed_ms": 5, "power_kw": 90})]
ALARM = {"id": "1", "farm": "test", "kind": "stopped", "state": "raised", "time": 600_000, "onset": 0}


@contextmanager
def intake(folder, port, alarms=0, turbines=None, **mqtt):
    """The daemon's broker side, with an alarm in the outbox for so many turbines."""
    settings = {"farm": {"name": "test"}, "mqtt": {"port": port, **mqtt}, "turbines": turbines or {}}
    board = Board(Config.model_validate(settings | {"state_dir": folder / "state"}), outbox=alarms)
    stop = threading.Event()
    with owned(board.config.state_dir), closing(connect(board.config.state_dir)) as db:
        for name in (f"T{number}" for number in range(alarms)):
            event = json.dumps(ALARM | {"turbine": name, "fired_by": "rule", "message": "injected"})
            db.execute("INSERT INTO alarms (time, turbine, event) VALUES (0, ?, ?)", (name, event))
        thread = threading.Thread(target=Intake(db, board, stop).run)
        thread.start()
        try:
            yield board
        finally:
            stop.set()
            thread.join()


def notices(board):
    return {notice.subject: notice.text for notice in board.notices.standing()}


@pytest.mark.parametrize("most", [1, 10])
def test_a_receive_maximum_is_kept_by_the_daemon_and_by_publish(broker, tmp_path, most):
    with Proxy(broker.port, announce={"ReceiveMaximum": most}) as proxy:
        with Client(broker.port, "wind/test/+/alarm/+") as reader, intake(tmp_path, proxy.port, alarms=25) as board:
            wait_for(lambda: board.outbox == 0 and len(reader.alarms()) == 25, "the alarms")
        assert [alarm["turbine"] for alarm in reader.alarms()] == [f"T{number}" for number in range(25)]
        assert telemetry.send([(0, "t", b"", 1)] * 25, board.config) == 25
        assert (proxy.connections, proxy.most_in_flight) == (2, most)


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
@pytest.mark.parametrize(("setting", "subject"), [("retain_available false", "retain"), ("max_qos 0", "qos")])
def test_a_broker_that_lacks_something_works_and_is_named(tmp_path, protocol, setting, subject):
    with mosquitto(tmp_path, f"allow_anonymous true\n{setting}") as broker:
        heard = []
        reader = Link(Mqtt(port=broker.port), on_message=lambda message: heard.append(message.payload))
        reader.subscribe(["wind/test/+/alarm/+"])
        with closing(reader), intake(tmp_path, broker.port, alarms=1, protocol=protocol) as board:
            wait_for(lambda: reader.pump(0) is not None and heard and board.outbox == 0, "the alarm")
            telemetry.send(
                [(0, SAMPLE[0][0], json.dumps(SAMPLE[0][1]).encode(), 1)], Config(mqtt={"port": broker.port})
            )
            wait_for(lambda: board.messages["stored"], "the sample")
            assert (list(notices(board)), board.unready(), board.link_failures) == ([subject], [], {})


@pytest.mark.parametrize(("protocol", "reply"), [("3.1.1", b""), ("5", disconnect(0x9A, "no"))])
def test_a_broker_that_takes_the_will_but_no_retained_message(broker, tmp_path, protocol, reply):
    def answer(kind, whole, _):
        return reply if kind == Type.PUBLISH and whole[0] & RETAIN_BIT else None

    with Proxy(broker.port, answer=answer) as proxy, intake(tmp_path, proxy.port, 1, protocol=protocol) as board:
        wait_for(lambda: board.outbox == 0, "the alarm")
        assert list(notices(board)) == ["retain"]


def test_one_hang_up_does_not_cost_the_retained_will(broker):
    replies = iter([b""])
    with Proxy(broker.port, answer=lambda *_: next(replies, None)) as proxy:
        link = Link(Mqtt(port=proxy.port, protocol="3.1.1"), will=("status", "offline"))
        link.close()
    assert (link.terms.retain, link.terms.qos) == (True, 1)


def test_a_shorter_session_and_keep_alive_and_no_wildcards(broker, tmp_path):
    announce = {"SessionExpiryInterval": 3_600, "ServerKeepAlive": 1, "WildcardSubscriptionAvailable": 0}
    with Proxy(broker.port, announce=announce) as proxy, Client(broker.port) as gateway:
        with intake(tmp_path, proxy.port) as board:
            wait_for(lambda: "List the turbines" in board.link_problem, "the advice")
        with intake(tmp_path, proxy.port, turbines={"T0": {}}, keepalive_s=3_600) as board:
            wait_for(lambda: board.connected, "the connection")
            gateway.send(SAMPLE)
            wait_for(lambda: board.messages["stored"] and proxy.pings, "the sample and a ping")
            assert set(notices(board)) == {"session", "wildcards"}
            assert "3,600 s" in notices(board)["session"]


def test_a_message_over_the_brokers_size_is_kept_and_the_link_holds(tmp_path):
    with (
        mosquitto(tmp_path, "allow_anonymous true\nmax_packet_size 200") as broker,
        intake(tmp_path, broker.port, alarms=1) as board,
        Client(broker.port) as gateway,
    ):
        wait_for(lambda: "Maximum Packet Size is 200 bytes" in board.link_problem, "the cause")
        gateway.send(SAMPLE)
        wait_for(lambda: board.messages["stored"], "the sample")
        assert (board.outbox, board.link_failures) == (1, {"publish": 1})


@pytest.mark.parametrize("refused", ["connect", "subscribe", "publish", "disconnect"])
def test_a_brokers_own_reason_is_shown(broker, refused):
    def because(kind):
        return properties(kind, ReasonString="the plan is used up")

    def answer(kind, _, body):
        return {
            ("connect", Type.CONNECT): packet(Type.CONNACK, b"\0\x97" + because(Type.CONNACK)),
            ("subscribe", Type.SUBSCRIBE): packet(Type.SUBACK, body[:2] + because(Type.SUBACK) + b"\x97"),
            ("publish", Type.PUBLISH): packet(Type.PUBACK, body[3:5] + b"\x97" + because(Type.PUBACK)),
            ("disconnect", Type.PUBLISH): disconnect(0x97, "the plan is used up"),
        }.get((refused, kind))

    with (
        Proxy(broker.port, answer=answer) as proxy,
        pytest.raises(LinkError, match=r'Quota exceeded \(0x97\): "the plan is used up"'),
        closing(Link(Mqtt(port=proxy.port))) as link,
    ):
        link.subscribe(["s"])
        link.publish("t", "")
        wait_for(lambda: link.pump(0.1) is None, "the refusal")


@pytest.mark.parametrize(
    ("rules", "subjects"),
    [
        (["readwrite wind/test/#"], set()),
        (["write wind/test/#", "read wind/test/+/telemetry"], {"status"}),
        (["readwrite wind/test/monitor/status", "readwrite wind/test/+/alarm/+", "write wind/#"], {"telemetry"}),
    ],
)
def test_what_an_acl_drops_without_a_word_is_shown(tmp_path, monkeypatch, rules, subjects):
    monkeypatch.setattr(broker_access, "_ECHO_S", 0)
    monkeypatch.setattr(broker_access, "_FIRST_TELEMETRY_S", 0)
    (tmp_path / "acl").write_text("".join(f"topic {rule}\n" for rule in rules))
    with (
        mosquitto(tmp_path, f"allow_anonymous true\nacl_file {tmp_path / 'acl'}") as broker,
        intake(tmp_path, broker.port, alarms=1, protocol="3.1.1") as board,
        Client(broker.port) as gateway,
    ):
        wait_for(lambda: board.outbox == 0, "the broker to take the alarm")
        gateway.send(SAMPLE)
        wait_for(lambda: set(notices(board)) == subjects, "the notices")
        assert not board.messages["ignored"]


def test_an_alarm_that_is_acknowledged_and_dropped_is_shown(broker, tmp_path, monkeypatch):
    def answer(kind, _, body):
        after_topic = 2 + int.from_bytes(body[:2])
        if kind == Type.PUBLISH and b"/alarm/" in body:
            return packet(Type.PUBACK, body[after_topic : after_topic + 2])
        return None

    monkeypatch.setattr(broker_access, "_ECHO_S", 0)
    with Proxy(broker.port, answer=answer) as proxy, intake(tmp_path, proxy.port, 1, protocol="3.1.1") as board:
        wait_for(lambda: set(notices(board)) == {"alarm"}, "the notice")
        assert "wind/test/+/alarm/+" in notices(board)["alarm"]


def test_a_broker_that_hangs_up_on_alarms_still_delivers_telemetry(broker, tmp_path):
    def answer(kind, _, body):
        return b"" if kind == Type.PUBLISH and b"/alarm/" in body else None

    with (
        Proxy(broker.port, answer=answer) as proxy,
        intake(tmp_path, proxy.port, 1, protocol="3.1.1") as board,
        Client(broker.port) as gateway,
    ):
        wait_for(lambda: "held back" in board.link_problem, "the cause")
        gateway.send(SAMPLE * 200)
        wait_for(lambda: board.messages["stored"] == 200, "the samples")
        assert "publish under wind/test/" in board.unready()[0]
        assert (board.outbox, proxy.connections) == (1, 4)


def test_a_broker_that_hangs_up_on_the_echos_subscription_still_serves(broker, tmp_path):
    def answer(kind, _, body):
        return b"" if kind == Type.SUBSCRIBE and b"telemetry" not in body else None

    with Proxy(broker.port, answer=answer) as proxy, intake(tmp_path, proxy.port, 1, protocol="3.1.1") as board:
        wait_for(lambda: board.outbox == 0, "the alarm")
        assert (proxy.connections, board.unready()) == (2, [])


@pytest.mark.parametrize("secure", [False, True])
def test_websockets(tmp_path, secure):
    settings = "allow_anonymous true\nprotocol websockets\nsocket_domain ipv4\n"
    mqtt = {"websocket_path": "/mqtt"}
    if secure:
        authority = trustme.CA()
        authority.cert_pem.write_to_path(tmp_path / "ca.pem")
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
        settings += f"certfile {tmp_path}/server.pem\nkeyfile {tmp_path}/server.pem\n"
        mqtt["tls"] = {"ca_file": tmp_path / "ca.pem"}
    # Mosquitto 2.0.11 does not start with WebSockets alone.
    settings += f"listener 0 {tmp_path}/s"
    with mosquitto(tmp_path, settings) as broker, intake(tmp_path, broker.port, alarms=1, **mqtt) as board:
        wait_for(lambda: board.outbox == 0, "the alarm")
        telemetry.send([(0, SAMPLE[0][0], json.dumps(SAMPLE[0][1]).encode(), 1)] * 50, board.config)
        wait_for(lambda: board.messages["stored"] == 50, "the samples")


def test_a_port_without_websockets_names_the_setting(broker):
    with pytest.raises(LinkError, match=r"mqtt\.websocket_path"):
        Link(Mqtt(port=broker.port, websocket_path="/mqtt"))


def test_a_lax_authority_names_its_setting_which_works(tmp_path, monkeypatch):
    def as_in_python_3_13(create=ssl.create_default_context, **options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    new = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256"
    for command in (
        f"{new} -subj /CN=ca -keyout ca.key -out ca.pem",  # with no key usage
        f"{new} -subj /CN=b -keyout b.key -out b.pem -CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1",
    ):
        subprocess.run([program("openssl"), *command.split()], cwd=tmp_path, check=True, capture_output=True)
    tls = {"ca_file": tmp_path / "ca.pem"}
    with mosquitto(tmp_path, f"allow_anonymous true\ncertfile {tmp_path}/b.pem\nkeyfile {tmp_path}/b.key") as broker:
        with pytest.raises(LinkError, match=r"mqtt\.tls\.lax_ca"):
            Link(Mqtt(port=broker.port, tls=tls))
        Link(Mqtt(port=broker.port, tls=tls | {"lax_ca": True})).close()
        with pytest.raises(LinkError, match="certificate verify failed"):
            Link(Mqtt(port=broker.port, tls={"lax_ca": True}))
