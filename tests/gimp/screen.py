"""A virtual screen, with a real pointer and keyboard."""

import os
import subprocess
import time

import numpy as np
from PIL import Image, ImageColor, ImageGrab

from tests.gimp.real_gimp import wait_for


class Screen:
    def __init__(self):
        self._server = subprocess.Popen(
            ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-nolisten", "tcp", "-noreset"],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self.display = f":{int(self._server.stdout.readline())}"

    def xdotool(self, *words):
        environment = {**os.environ, "DISPLAY": self.display}
        return subprocess.run(
            ["xdotool", *map(str, words)], env=environment, capture_output=True, text=True
        ).stdout

    def find(self, title):
        return self.xdotool("search", "--onlyvisible", "--name", title).split()

    def window(self, title):
        """Wait for a window, and give it the keyboard, as a window manager would."""
        number = wait_for(lambda: self.find(title), f"the window {title}")[0]
        self.xdotool("windowraise", number, "windowfocus", "--sync", number)
        return Window(self, number)

    def choose_file(self, title, name):
        """Type a name in a file chooser, and accept it.

        GTK drops keys while it makes its location entry, and ignores Return until it has looked the name up.
        """
        chooser = self.window(title)
        wait_for(lambda: np.ptp(chooser.screenshot()) > 100, "the file chooser to be drawn")
        chooser.type("/")

        def try_to_accept():
            time.sleep(0.5)
            chooser.press("ctrl+a")
            chooser.type(name)
            for _ in range(4):
                time.sleep(1)
                if not self.find(title):
                    return True
                chooser.press("Return")
            time.sleep(1)
            return not self.find(title)

        wait_for(try_to_accept, "the file chooser to close")

    def close(self):
        self._server.terminate()
        self._server.communicate()


class Window:
    def __init__(self, screen, number):
        self._screen, self._id = screen, number

    def screenshot(self):
        lines = self._screen.xdotool("getwindowgeometry", "--shell", self._id).split()
        x, y, width, height = (int(line.partition("=")[2]) for line in lines[1:5])
        return np.asarray(ImageGrab.grab((x, y, x + width, y + height), xdisplay=self._screen.display))

    def wait_to_show(self, pixels):
        """Wait until exactly these RGB pixels are somewhere in the window. Return their top left corner."""
        height, width, _ = pixels.shape

        def corner():
            picture = self.screenshot()
            offset = picture.tobytes().find(pixels[height // 2].tobytes())
            middle, x = divmod(offset // 3, picture.shape[1])
            y = middle - height // 2
            return offset >= 0 and np.array_equal(picture[y : y + height, x : x + width], pixels) and (x, y)

        try:
            return np.array(wait_for(corner, "the expected picture"))
        except AssertionError:
            self.save_screenshot("unexpected")
            raise

    def press(self, *keys):
        self._screen.xdotool("key", "--delay", 60, *keys)

    def type(self, text):
        self._screen.xdotool("type", "--delay", 30, text)

    def find(self, color):
        """Return the rows and columns of the window that have this colour."""
        return np.nonzero((self.screenshot() == ImageColor.getrgb(color)).all(axis=-1))

    def hover(self, position):
        for each in (np.subtract(position, 2), position):
            self._move(each)

    def save_screenshot(self, name):
        """Save a screenshot for a person to judge, if LABEDIT_SCREENSHOTS names a folder."""
        if folder := os.environ.get("LABEDIT_SCREENSHOTS"):
            time.sleep(1.5)
            Image.fromarray(self.screenshot()).save(f"{folder}/{name}.png")

    def click(self, position, button=1, times=1):
        self._move(position)
        self._screen.xdotool("click", "--repeat", times, "--delay", 40, button)

    def drag(self, start, end):
        self._move(start)
        self._screen.xdotool("mousedown", 1)
        for position in np.linspace(start, end, 6)[1:]:
            self._move(position)
        self._screen.xdotool("mouseup", 1)

    def _move(self, position):
        self._screen.xdotool("mousemove", "--window", self._id, *map(round, position), "sleep", 0.03)
