"""The editor's page in the system's own Firefox, which Playwright cannot drive. Marionette is Firefox's protocol."""

import base64
import io
import socket
import tomllib

import numpy as np
from marionette_driver import Wait
from marionette_driver.marionette import Marionette
from PIL import Image

from tests.web.editor import IS_SETTLED

_NOTE_FAULTS = """
    window.faults = [];
    addEventListener("error", (event) => faults.push(event.message));
    addEventListener("unhandledrejection", (event) => faults.push(String(event.reason)));
"""


def start_firefox(program, folder):
    with socket.create_server(("127.0.0.1", 0)) as unused:
        port = unused.getsockname()[1]
    browser = Marionette(
        bin=program, port=port, headless=True, workspace=str(folder), gecko_log=str(folder / "log")
    )
    browser.start_session()
    browser.timeout.implicit = browser.timeout.script = 30
    return browser


class FirefoxEditor:
    def __init__(self, browser, server):
        self.browser, self.server = browser, server
        self.load()
        width, height = self.run("return [outerWidth - innerWidth, outerHeight - innerHeight]")
        browser.set_window_rect(width=1366 + width, height=768 + height)
        self.settle()

    def load(self):
        self.browser.navigate(self.server.address)
        self.run(_NOTE_FAULTS)
        self.settle()

    def run(self, script, *arguments):
        return self.browser.execute_script(script, script_args=arguments, sandbox=None)

    def wait_for(self, condition):
        """The limit only keeps a failure from hanging."""
        return Wait(self.browser, timeout=60, interval=0.03).until(lambda _: condition())

    def settle(self):
        self.wait_for(lambda: self.run(f"return {IS_SETTLED}"))

    @property
    def text(self):
        self.settle()
        return self.find("#toml").get_property("value")

    @property
    def steps(self):
        return tomllib.loads(self.text).get("step", [])

    def picture(self):
        self.settle()
        address = self.run("return document.getElementById('after').toDataURL()")
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))).convert("RGB"))

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def press(self, label):
        self.browser.find_elements("xpath", f"//button[.='{label}' or @aria-label='{label}']")[-1].click()
        self.settle()

    def choose(self, menu, label):
        self.browser.find_element("xpath", f"//select[@aria-label='{menu}']/option[.='{label}']").click()
        self.settle()

    def keys(self, *keys):
        """Press each key; those of a tuple, together."""
        for chord in (each if isinstance(each, tuple) else (each,) for each in keys):
            actions = self.browser.actions.sequence("key", "keyboard")
            for key in chord:
                actions.key_down(key)
            for key in reversed(chord):
                actions.key_up(key)
            actions.perform()
            self.settle()

    def drag(self, selector, *places):
        """Press at the first place within an element, given from 0 to 1, and let go at the last."""
        element = self.find(selector)
        box = self.run(
            "arguments[0].scrollIntoView({block: 'nearest'}); return arguments[0].getBoundingClientRect().toJSON()",
            element,
        )
        first, *rest = [
            (round(box["x"] + x * box["width"]), round(box["y"] + y * box["height"])) for x, y in places
        ]
        actions = self.browser.actions.sequence("pointer", "mouse", {"pointerType": "mouse"})
        actions.pointer_move(*first).pointer_down()
        for place in rest:
            actions.pointer_move(*place, duration=60)
        actions.pointer_up().perform()
        self.settle()
