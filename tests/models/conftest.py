import hashlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import numpy as np
import pytest

from labedit.masks import find
from labedit.models.catalog import Model
from labedit.segmentation.classes import THINGS

CONTENT = bytes(range(256)) * 40
TINY = Model("maker/tiny", "a" * 40, hashlib.sha256(CONTENT).hexdigest(), len(CONTENT), "MIT", "tests")


class Hub(BaseHTTPRequestHandler):
    """Serves CONTENT as the hub would, after the bodies in `faults`. With `is_down`, it refuses everything."""

    def do_HEAD(self):
        self.send_response(403 if self.server.is_down else 200)
        for key, value in {
            "X-Repo-Commit": TINY.revision,
            "ETag": TINY.sha256,
            "Content-Length": TINY.size,
        }.items():
            self.send_header(key, value)
        self.end_headers()

    def do_GET(self):
        self.do_HEAD()
        if self.path.endswith(".safetensors"):
            self.server.downloads += 1
            self.wfile.write(self.server.faults.pop(0) if self.server.faults else CONTENT)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def hub(monkeypatch, tmp_path):
    """A mock of the hub on this machine, and an empty folder for models."""
    from huggingface_hub import constants

    server = ThreadingHTTPServer(("127.0.0.1", 0), Hub)
    server.faults, server.downloads, server.is_down = [], 0, False
    address = f"http://127.0.0.1:{server.server_port}"
    monkeypatch.setattr(constants, "ENDPOINT", address)
    monkeypatch.setattr(
        constants, "HUGGINGFACE_CO_URL_TEMPLATE", address + "/{repo_id}/resolve/{revision}/{filename}"
    )
    monkeypatch.setenv("LABEDIT_MODELS", str(tmp_path / "models"))
    Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def sky_above(monkeypatch):
    """Stand in for the network: the top half is sky, and there is nothing else. Gives the list of its calls."""
    calls = []

    def class_logits(srgb):
        calls.append(srgb.shape)
        logits = dict.fromkeys(THINGS, np.full((60, 80), -8, np.float32))
        return logits | {"sky": np.where(np.arange(60)[:, None] < 30, 8, -8) + np.zeros((60, 80), np.float32)}

    monkeypatch.setattr(
        find, "class_logits", lambda srgb: {k: v.astype("f") for k, v in class_logits(srgb).items()}
    )
    monkeypatch.setattr(find, "why_unusable", lambda model: None)
    return calls
