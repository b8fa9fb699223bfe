"""The system's Chromium, headless, on the web page."""

import os

from selenium import webdriver
from selenium.common import StaleElementReferenceException
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.common.actions.pointer_input import PointerInput
from selenium.webdriver.common.by import By

from tests.support.waiting import need, wait_for

QUIET = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


class Browser:
    """Places on the picture are fractions of it, as in the config."""

    def __init__(self, downloads):
        options = webdriver.ChromeOptions()
        options.binary_location = need("chromium")
        for flag in (*QUIET, *(["--no-sandbox"] if os.geteuid() == 0 else [])):
            options.add_argument(flag)
        options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        self.downloads = downloads
        self.driver = webdriver.Chrome(options, webdriver.ChromeService(need("chromedriver")))
        self._pointer = "mouse"

    def close(self):
        self.driver.quit()

    def open(self, url, size=(1280, 800), phone=False):
        self._pointer = "touch" if phone else "mouse"
        metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": phone}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.driver.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": phone})
        self.driver.get(url)

    def leave(self):
        """Returns the errors that the page's scripts have raised, and what its security policy has blocked."""
        self.driver.get("about:blank")
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["source"] != "network"]

    def find_all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def when_shown(self, selector, action):
        """The page may build an element anew at any moment."""

        def attempt():
            try:
                return next(([action(found)] for found in self.find_all(selector) if found.is_displayed()), None)
            except StaleElementReferenceException:
                return None

        return wait_for(attempt, what=f"{selector} to show")[0]

    def click(self, selector):
        self.when_shown(selector, lambda element: element.click())

    def type(self, selector, *keys):
        """Over what is there."""
        self.when_shown(
            selector, lambda element: element.send_keys(webdriver.Keys.CONTROL, "a", webdriver.Keys.NULL, *keys)
        )

    def text(self, selector):
        """Of what is visible, on one line."""
        script = "return [...document.querySelectorAll(arguments[0])].filter(e => e.checkVisibility())"
        script += ".map(e => e.innerText ?? e.textContent).join(' ')"
        return " ".join(self.driver.execute_script(script, selector).split())

    def wait_text(self, selector, text):
        wait_for(lambda: text in self.text(selector), what=lambda: f"{text!r} in {self.text(selector)!r}")

    def drag(self, *places):
        """Press at the first place and let go at the last; with one place, a click or a tap."""
        self.driver.execute_script("scrollTo(0, 0)")
        stage = self.find_all("#stage")[0].rect
        actions = ActionBuilder(self.driver, mouse=PointerInput(self._pointer, self._pointer), duration=20)
        for index, (x, y) in enumerate(places):
            actions.pointer_action.move_to_location(stage["x"] + x * stage["width"], stage["y"] + y * stage["height"])
            if index == 0:
                actions.pointer_action.pointer_down()
        actions.pointer_action.pointer_up()
        actions.perform()
