"""The system's Chromium or Firefox, headless, on the web page. Neither can look up a name."""

import os

import pytest
from selenium import webdriver
from selenium.common import ElementClickInterceptedException, StaleElementReferenceException
from selenium.webdriver import Keys
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.common.actions.pointer_input import PointerInput
from selenium.webdriver.common.by import By

from tests.support.waiting import need, wait_for
from tests.support.web import SETTINGS_TOKEN

in_both_browsers = pytest.mark.parametrize("browser", ["chromium", "firefox"], indirect=True)
PHONE = {"size": (390, 800), "phone": True}
CHROMIUM_FLAGS = (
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
FIREFOX_PREFERENCES = {
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.connectivity-service.enabled": False,
    "network.captive-portal-service.enabled": False,
    "browser.download.folderList": 2,
    "browser.download.alwaysOpenPanel": False,
    "browser.download.always_ask_before_handling_new_types": False,
    "fission.autostart": False,
}


def _chromium(downloads):
    options = webdriver.ChromeOptions()
    options.binary_location = need("chromium")
    options.accept_insecure_certs = True
    for flag in (*CHROMIUM_FLAGS, *(["--no-sandbox"] if os.geteuid() == 0 else [])):
        options.add_argument(flag)
    downloading = {
        "download.default_directory": str(downloads),
        "profile.default_content_setting_values.automatic_downloads": 1,
    }
    options.add_experimental_option("prefs", downloading)
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    return webdriver.Chrome(options, webdriver.ChromeService(need("chromedriver")))


def _firefox(downloads):
    options = webdriver.FirefoxOptions()
    options.binary_location = need("firefox-esr")
    options.accept_insecure_certs = options.enable_bidi = True
    options.add_argument("--headless")
    for name, value in (FIREFOX_PREFERENCES | {"browser.download.dir": str(downloads)}).items():
        options.set_preference(name, value)
    return webdriver.Firefox(options, webdriver.FirefoxService(need("geckodriver")))


class Browser:
    """Places on the picture are fractions of it, as in the config."""

    def __init__(self, name, downloads):
        self.name = name
        self.driver = {"chromium": _chromium, "firefox": _firefox}[name](downloads)
        self._downloads = downloads
        self._pointer = "mouse"
        self._errors = []
        if name == "firefox":
            self.driver.script.add_javascript_error_handler(self._errors.append)

    def close(self):
        self.driver.quit()

    def open(self, url, size=(1280, 800), phone=False):
        self._pointer = "touch" if phone else "mouse"
        width, height = size
        if self.name == "chromium":
            metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": phone}
            self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
            self.driver.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": phone})
        else:
            viewport = {"width": width, "height": height}
            self.driver.browsing_context.set_viewport(self.driver.current_window_handle, viewport)
        self.driver.get("about:blank")  # or an address that differs only after the # would not load the page again
        self.driver.get(url)

    def leave(self):
        """Returns the errors that the page's scripts have raised, and what its security policy has blocked."""
        self.driver.get("about:blank")
        if self.name == "chromium":
            return [entry["message"] for entry in self.driver.get_log("browser") if entry["source"] != "network"]
        errors, self._errors[:] = self._errors.copy(), []
        return errors

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def find_all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def when_shown(self, selector, action=bool):
        """The page may build an element anew at any moment."""

        def attempt():
            try:
                return next(([action(found)] for found in self.find_all(selector) if found.is_displayed()), None)
            except (StaleElementReferenceException, ElementClickInterceptedException):
                return None

        return wait_for(attempt, what=lambda: f"{selector} to show in {self.text('body')!r}")[0]

    def click(self, selector):
        def press(element):
            self.run("arguments[0].scrollIntoView({block: 'center'})", element)
            element.click()

        self.when_shown(selector, press)

    def type(self, selector, *keys):
        """Over what is there."""

        def overwrite(element):
            self.run("arguments[0].focus(); arguments[0].select()", element)
            self.press(*keys)

        self.when_shown(selector, overwrite)

    def press(self, *keys, holding=None):
        """Keys go to whatever has the focus."""
        actions = webdriver.ActionChains(self.driver)
        (actions.key_down(holding).send_keys(*keys).key_up(holding) if holding else actions.send_keys(*keys)).perform()

    def choose(self, selector, value):
        """Set a `<select>` or a date, whose pickers are the browser's own."""
        script = "const [e, v] = arguments; e.value = v; e.dispatchEvent(new Event('change', {bubbles: true}))"
        self.when_shown(selector, lambda element: self.run(script, element, value))

    def unlock_settings(self):
        self.type("[name=settings_token]", SETTINGS_TOKEN, Keys.ENTER)
        self.when_shown("#sections")

    def value(self, selector):
        return self.when_shown(selector, lambda element: element.get_property("value"))

    def text(self, selector):
        """Of what is visible, on one line."""
        script = "return [...document.querySelectorAll(arguments[0])].filter(e => e.checkVisibility())"
        return " ".join(self.run(script + ".map(e => e.innerText ?? e.textContent).join(' ')", selector).split())

    def wait_text(self, selector, text):
        wait_for(lambda: text in self.text(selector), what=lambda: f"{text!r} in {self.text(selector)!r}")

    def box(self, selector):
        return self.run("return document.querySelector(arguments[0]).getBoundingClientRect().toJSON()", selector)

    def wait_for_a_box_on_the_clip(self):
        """The clip is made to repeat, so that a slow test does not miss the box."""
        script = "const video = document.querySelector('video'); video.loop = true; if (video.ended) video.play();"
        script += "return video.currentTime > 0 && document.querySelector('#player rect') !== null"
        wait_for(lambda: self.run(script), what=lambda: f"a box in {self.text('#visit')!r}")

    def fits(self):
        """Whether the page needs no scrolling sideways."""
        return self.run("return document.documentElement.scrollWidth <= document.documentElement.clientWidth")

    def downloaded(self, button):
        """The bytes of the file that a click saves."""
        self.click(button)

        def finished():
            files = [file for file in self._downloads.iterdir() if not file.name.startswith(".")]
            is_whole = len(files) == 1 and files[0].suffix in (".csv", ".html", ".mp4") and files[0].stat().st_size
            return is_whole and files[0]

        file = wait_for(finished, what=lambda: list(self._downloads.iterdir()))
        content = file.read_bytes()
        file.unlink()
        return content

    def drag(self, *places, press=True, release=True):
        """Press at the first place and let go at the last; with one place, a click or a tap."""
        self.run("document.querySelector('#stage').scrollIntoView({block: 'nearest'})")
        stage = self.box("#stage")
        actions = ActionBuilder(self.driver, mouse=PointerInput(self._pointer, self._pointer), duration=20)
        for index, (x, y) in enumerate(places):
            actions.pointer_action.move_to_location(stage["x"] + x * stage["width"], stage["y"] + y * stage["height"])
            if index == 0 and press:
                actions.pointer_action.pointer_down()
        if release:
            actions.pointer_action.pointer_up()
        actions.perform()
