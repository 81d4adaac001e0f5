"""A running `labedit edit`, and its page as a person would work it."""

import base64
import http.client
import io
import json
import os
import subprocess
import sys
import time
import tomllib
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
from PIL import Image

_IS_CURRENT = "document.getElementById('frame').dataset.recipe === document.getElementById('toml').value"
_IS_SAVED = "autosave.isSaved() && !selection.isChangingPhotos()"
_MODULES = "Promise.all(['server', 'store', 'autosave', 'selection'].map((name) => import(`./${name}.js`)))"
_IS_IDLE = f"([server, store, autosave, selection]) => server.isIdle() && store.isEdited() && {_IS_SAVED}"
IS_SETTLED = f"{_MODULES}.then({_IS_IDLE} && {_IS_CURRENT})"


class Server:
    module = "labedit"
    prefix = ()  # a command to run it through

    def __init__(self, arguments, recipes):
        self.arguments, self.recipes = arguments, recipes
        self.start()

    def start(self):
        command = [
            *self.prefix,
            sys.executable,
            "-m",
            self.module,
            "edit",
            *map(str, self.arguments),
            "--no-browser",
        ]
        self.process = subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env={
                **os.environ,
                "LABEDIT_RECIPES": str(self.recipes),
                "XDG_DATA_HOME": str(Path(self.recipes).absolute().with_name("data")),
            },
        )
        self.address = self.process.stdout.readline().strip()
        assert self.address, self.process.stderr.read()
        self.port, self.path = urlsplit(self.address).port, urlsplit(self.address).path

    def fetch(self, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        connection.request("GET" if body is None else "POST", path, body, headers)
        with connection.getresponse() as response:
            found = response.status, response.read(), response.headers
        connection.close()
        return found

    def ask(self, request, /, **arguments):
        return json.loads(
            self.fetch(f"{self.path}ask/{request}", json.dumps(arguments))[1].partition(b"\n")[0]
        )

    def pixels(self, request, /, **arguments):
        head, _, data = self.fetch(f"{self.path}ask/{request}", json.dumps(arguments))[1].partition(b"\n")
        answer = json.loads(head)
        assert "error" not in answer, answer
        return np.frombuffer(data, np.uint8).reshape(answer["height"], answer["width"], 4)[..., :3]

    def export(self, draft, photo, is_all, path, existing):
        """Give one photo or all a recipe as their edit, and export them. Return the finished job, or the refusal."""
        names = (
            [each["name"] for each in self.ask("photos")["photos"] if not each["isClip"]]
            if is_all
            else [photo]
        )
        for name in names:
            self.ask("change_edit", photo=name, action="reset")
            self.ask("change_edit", photo=name, action="replace", text=draft["text"] or "format = 1")
        folder, file = (path, None) if is_all else os.path.split(path)
        return self.finish(
            self.ask("export", photos=names, folder=folder, file=file, existing=existing, options={})
        )

    def finish(self, job):
        while job.get("isRunning"):
            time.sleep(0.02)
            job = self.ask("progress")["export"]
        return job

    def close(self):
        self.process.kill()
        self.process.communicate()


class Editor:
    def __init__(self, browser, server, size=(1366, 768)):
        self.server, self.faults = server, []
        self.page = page = browser.new_page(viewport=dict(zip(("width", "height"), size, strict=True)))
        page.set_default_timeout(20_000)
        page.on("pageerror", lambda error: self.faults.append(error))
        page.on(
            "request",
            lambda request: request.url.startswith(self.addresses) or self.faults.append(request.url),
        )
        page.on("dialog", lambda dialog: dialog.accept())  # the browser's own, about leaving the page
        self.addresses = ()
        self.visit(server.address)

    def visit(self, address):
        self.addresses += (address,)
        self.page.goto(address)

    def restart(self):
        """Kill labedit, start it again, and open its new address."""
        self.server.close()
        self.server.start()
        self.visit(self.server.address)
        self.settle()

    @property
    def text(self):
        return self.page.locator("#toml").input_value()

    @property
    def steps(self):
        self.settle()
        return tomllib.loads(self.text).get("step", [])

    def wait_for(self, condition, seconds=60):
        """The limit only keeps a failure from hanging."""
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < deadline, f"gave up waiting, with this recipe:\n{self.text}"
            self.page.wait_for_timeout(30)
        return found

    def settle(self):
        """Wait until the picture is that of the text, and nothing more is asked."""
        self.wait_for(lambda: self.page.evaluate(IS_SETTLED))

    def pixels(self, canvas="after"):
        address = self.page.evaluate("id => document.getElementById(id).toDataURL()", canvas)
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))).convert("RGB"))

    def picture(self):
        self.settle()
        return self.pixels()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).last.click()

    def open(self, photo, settles=True):
        self.page.locator("#filmstrip").get_by_role("button", name=photo, exact=True).click()
        if settles:
            self.settle()

    def select(self, first, last):
        self.open(first)
        self.page.get_by_role("button", name=last, exact=True).click(modifiers=["Shift"])
        self.settle()

    def type(self, text):
        self.settle()
        self.page.locator("#toml").fill(text)
        self.page.locator("#toml").blur()
        self.settle()

    def choose_look(self, name):
        self.press("Looks…")
        self.page.locator(".gallery").get_by_role("button", name=name, exact=True).click()
        self.settle()

    def export(self, which):
        self.settle()
        self.press("Export…")
        self.page.get_by_role("combobox", name="Export").select_option(label=which)
        self.press("Export")

    def field(self, label):
        return self.page.get_by_role("group", name=label, exact=True).last

    def add_step(self, op):
        self.page.locator("#add").select_option(op)
        self.settle()

    def choose(self, menu, label):
        self.page.get_by_role("combobox", name=menu, exact=True).select_option(label=label)
        self.settle()

    def at(self, selector, x, y):
        """Where a place within an element, given from 0 to 1, is on the screen."""
        element = self.page.locator(selector).last if isinstance(selector, str) else selector
        element.scroll_into_view_if_needed()
        box = element.bounding_box()
        return np.array([box["x"] + x * box["width"], box["y"] + y * box["height"]])

    def click_photo(self, x, y):
        self.page.mouse.click(*self.at("#frame", x, y))

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=5)
        self.page.mouse.up()
        self.settle()
