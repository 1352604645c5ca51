"""A loopback proxy before Mosquitto that plays the limits and refusals of other brokers."""

import selectors
import socket
import socketserver
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Self

from paho.mqtt.packettypes import PacketTypes as Type
from paho.mqtt.properties import Properties, VariableByteIntegers

RETAIN_BIT = 0x01
QOS_BITS = 0x06


def properties(kind: int, **values: object) -> bytes:
    made = Properties(kind)
    for name, value in values.items():
        setattr(made, name, value)
    return bytes(made.pack())


def packet(kind: int, body: bytes) -> bytes:
    return bytes([kind << 4]) + bytes(VariableByteIntegers.encode(len(body))) + body


def disconnect(code: int, text: str) -> bytes:
    return packet(Type.DISCONNECT, bytes([code]) + properties(Type.DISCONNECT, ReasonString=text))


def packets(buffer: bytearray) -> Iterator[tuple[int, bytes, bytes]]:
    """Takes each whole packet out of the buffer, as its type, its bytes and its body."""
    while True:
        last = next((at for at in range(1, min(len(buffer), 5)) if buffer[at] < 0x80), None)
        if last is None:
            return
        end = last + 1 + VariableByteIntegers.decode(buffer[1 : last + 1])[0]
        if len(buffer) < end:
            return
        whole = bytes(buffer[:end])
        del buffer[:end]
        yield whole[0] >> 4, whole, whole[last + 1 :]


class Proxy(socketserver.ThreadingTCPServer):
    """`announce` replaces the CONNACK's properties, and a Receive Maximum in it is enforced.

    `window` is the most unacknowledged messages that a client is sent. `answer(kind, whole, body)` may return a
    reply to a client's packet in the broker's place; an empty one hangs up.
    """

    daemon_threads = True

    def __init__(
        self,
        broker_port: int,
        *,
        announce: dict[str, object] | None = None,
        window: int = 65_535,
        answer: Callable[[int, bytes, bytes], bytes | None] = lambda *_: None,
    ) -> None:
        super().__init__(("127.0.0.1", 0), _Session)
        self.port = self.server_address[1]
        self.broker_port = broker_port
        self.announce = announce or {}
        self.window = window
        self.answer = answer
        self.connections = 0
        self.most_in_flight = 0
        self.pings = 0

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()


class _Session(socketserver.BaseRequestHandler):
    def handle(self) -> None:
        self.server.connections += 1
        self.held = deque()
        self.sent = 0
        self.in_flight = 0
        address = ("127.0.0.1", self.server.broker_port)
        with suppress(OSError), socket.create_connection(address) as broker, selectors.DefaultSelector() as selector:
            self.broker = broker
            broker.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            selector.register(self.request, selectors.EVENT_READ, (bytearray(), self.from_client))
            selector.register(broker, selectors.EVENT_READ, (bytearray(), self.from_broker))
            while True:
                for key, _ in selector.select():
                    buffer, handle = key.data
                    if key.fileobj is self.request and "ReceiveMaximum" in self.server.announce:
                        time.sleep(0.02)  # a slow link, on which a burst arrives before any answer
                    if not (data := key.fileobj.recv(65_536)):
                        return
                    buffer += data
                    for parts in packets(buffer):
                        handle(*parts)
                while self.held and self.sent < self.server.window:
                    self.request.sendall(self.held.popleft())
                    self.sent += 1

    def from_client(self, kind: int, whole: bytes, body: bytes) -> None:
        proxy = self.server
        reply = proxy.answer(kind, whole, body)
        proxy.pings += kind == Type.PINGREQ
        self.sent -= kind == Type.PUBACK
        if reply is None and kind == Type.PUBLISH and whole[0] & QOS_BITS:
            self.in_flight += 1
            proxy.most_in_flight = max(proxy.most_in_flight, self.in_flight)
            if self.in_flight > proxy.announce.get("ReceiveMaximum", 65_535):
                reply = disconnect(0x93, "too many in flight")
        if reply is None:
            self.broker.sendall(whole)
            return
        self.request.sendall(reply)
        if not reply or reply[0] >> 4 == Type.DISCONNECT:
            raise ConnectionAbortedError

    def from_broker(self, kind: int, whole: bytes, body: bytes) -> None:
        self.in_flight -= kind == Type.PUBACK
        if kind == Type.CONNACK and self.server.announce:
            whole = packet(kind, body[:2] + properties(kind, **self.server.announce))
        if kind == Type.PUBLISH and whole[0] & QOS_BITS:
            self.held.append(whole)
        else:
            self.request.sendall(whole)
