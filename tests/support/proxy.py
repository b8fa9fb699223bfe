"""A TCP proxy on loopback that can stall, cut or refuse, and that counts and shows what passes."""

import socket
import struct
import threading
import time
from contextlib import suppress


class Proxy:
    """`tap()` is called for each connection, and returns a function that is shown (data, towards_server).

    `rewrite(data)` may change what a client sends.
    """

    def __init__(self, target_port, tap=None, rewrite=None):
        self.target_port = target_port
        self.connections = 0
        self.bytes_up = self.bytes_down = 0
        self._tap, self._rewrite = tap, rewrite
        self._flowing = threading.Event()
        self._flowing.set()
        self._refusing = False
        self._lock = threading.Lock()
        self._open, self._clients = set(), set()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def stall(self):
        """Sockets stay open, new ones too, and nothing passes until `heal`."""
        self._flowing.clear()

    def cut(self):
        """Drop the open connections, and what they hold. New ones are taken."""
        with self._lock:
            for end in self._open:
                with suppress(OSError):
                    end.shutdown(socket.SHUT_RDWR)
            self._open.clear()

    def refuse(self):
        """Cut, and reset each new connection until `heal`."""
        self._refusing = True
        self.cut()

    def heal(self):
        self._refusing = False
        self._flowing.set()

    def segments(self):
        """TCP segments so far, both ways and bare acknowledgements too, between it and its open clients. Linux only."""
        with self._lock:
            infos = [client.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 144) for client in self._clients]
        return sum(sum(struct.unpack_from("II", info, 136)) for info in infos)  # tcpi_segs_out and tcpi_segs_in

    def close(self):
        self.refuse()
        self._flowing.set()
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                self.connections += 1
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client):
        with client, socket.socket() as server:
            with self._lock:
                if self._refusing or server.connect_ex(("127.0.0.1", self.target_port)):
                    client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                    return
                self._open |= {client, server}
                self._clients.add(client)
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            show = self._tap() if self._tap else None
            down = threading.Thread(target=self._pump, args=(server, client, show, False), daemon=True)
            down.start()
            self._pump(client, server, show, True)
            down.join()
            with self._lock:
                self._open -= {client, server}
                self._clients.remove(client)

    def _pump(self, source, sink, show, up):
        with suppress(OSError):
            while (data := source.recv(65536)) and self._wait_for_flow(source):
                if up and self._rewrite:
                    data = self._rewrite(data)
                if show:
                    show(data, up)
                if up:
                    self.bytes_up += len(data)
                else:
                    self.bytes_down += len(data)
                sink.sendall(data)
        self._wait_for_flow(source)  # a stalled link does not pass on a close either
        for end in (source, sink):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def _wait_for_flow(self, source):
        """False if the connection was cut meanwhile."""
        while not self._flowing.is_set() and source in self._open:
            time.sleep(0.01)
        return source in self._open
