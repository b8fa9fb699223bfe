"""Closing the server, whatever its other threads are doing at that moment."""

import http.client
import os
import threading
import time
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from waitress.trigger import trigger

from edgetrack.web.server import Server
from tests.support.usage import usage


def answer(_environ, start_response):
    start_response("200 OK", [("Content-Length", "2")])
    return [b"ok"]


def ask(server):
    connection = http.client.HTTPConnection("127.0.0.1", urlsplit(server.url).port, timeout=30)
    connection.request("GET", "/")
    return closing(connection)


def test_another_wake_up_just_before_that_of_closing_does_no_harm(monkeypatch):
    server, wake = Server(answer, "127.0.0.1", 0, viewers=1), trigger._physical_pull

    def wake_after_a_worker_has(self):
        wake(self)
        time.sleep(0.2)
        wake(self)

    monkeypatch.setattr(trigger, "_physical_pull", wake_after_a_worker_has)
    server.close()
    with pytest.raises(ConnectionRefusedError):
        ask(server)


def test_a_worker_that_outlasts_the_closing_wakes_no_closed_pipe(monkeypatch):
    """By then the pipe's number could be another file's."""
    waiting, go, done, was_open = threading.Event(), threading.Event(), threading.Event(), []
    wake = trigger._physical_pull

    def wake_late(self):
        if threading.current_thread().name.startswith("waitress"):
            waiting.set()
            go.wait(30)
            was_open.append(not self._closed)
            done.set()
        else:
            wake(self)

    monkeypatch.setattr(trigger, "_physical_pull", wake_late)
    server = Server(answer, "127.0.0.1", 0, viewers=1)
    with ask(server):
        assert waiting.wait(30)
        server.close()
        go.set()
        assert done.wait(30)
    assert all(was_open)


def test_closing_hangs_up_and_gives_back_every_descriptor():
    before = usage(os.getpid()).descriptors
    server = Server(answer, "127.0.0.1", 0, viewers=1)
    with ask(server) as connection:
        assert connection.getresponse().read() == b"ok"
        server.close()
        assert connection.sock.recv(1) == b""
    server.close()
    assert usage(os.getpid()).descriptors <= before
