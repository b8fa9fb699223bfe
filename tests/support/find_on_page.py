"""Finds an ONVIF camera from the page, adds it, and draws a privacy area. It needs a network namespace of its own."""

import socket
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

from selenium.webdriver import Keys

from tests.support import onvif
from tests.support.browser import Browser
from tests.support.web import StandIn

LOGIN = ("admin", "p@ss <word>")


def find(browser, host):
    browser.open(host.site.url)
    browser.unlock_settings()
    browser.click(".find")
    browser.wait_text(".found", f"Network: Acme Porch C1 at {onvif.HOST}")
    browser.click(".found button")
    browser.type("[name=username]", LOGIN[0], Keys.TAB, LOGIN[1])
    browser.click("[value=home]")
    browser.click(".save")
    browser.wait_text("#shapes", "drive")
    assert host.config.cameras["front"].record.source == f"rtsp://{onvif.HOST}:8554/main?a=1&b=2"
    browser.click("#tools [data-tool=privacy]")
    browser.click("#confirm-yes")
    browser.when_shown("#cancel")
    browser.drag((0.1, 0.1), (0.3, 0.3))
    browser.wait_text("#saved", "Saved")


if __name__ == "__main__":
    if subprocess.run(["ip", "-o", "address"], capture_output=True, check=True).stdout:
        sys.exit("this needs a network namespace of its own: unshare --map-root-user --net")
    onvif.HOST, config = "10.77.0.2", Path(sys.argv[1])
    for command in ("link set lo up multicast on", f"address add {onvif.HOST}/24 dev lo"):
        subprocess.run(["ip", *command.split()], check=True)
    with onvif.onvif_camera(LOGIN) as address, socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("", 3702))
        group = socket.inet_aton("239.255.255.250") + socket.inet_aton(onvif.HOST)
        listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group)
        threading.Thread(target=onvif.answer_probes, args=(listener, address.split(":")[1]), daemon=True).start()
        with StandIn(config) as host, closing(Browser("chromium", config.parent)) as browser:
            find(browser, host)
