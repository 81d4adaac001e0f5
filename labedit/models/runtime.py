"""Running a network in ONNX Runtime. Each is loaded once in a process."""

import os
from functools import cache
from importlib import import_module
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np

from labedit.color.cie import Array
from labedit.errors import RecipeError
from labedit.models.catalog import Model
from labedit.models.download import fetch, file_state
from labedit.threads import thread_count

# ImageNet's mean and deviation, in levels, which both models were trained with.
_MEAN = np.array([0.485, 0.456, 0.406], np.float32) * 255
_DEVIATION = np.array([0.229, 0.224, 0.225], np.float32) * 255

_running = Lock()  # a network uses every core and much memory, so photos take turns


def why_unusable(model: Model) -> str | None:
    """Return why a model cannot run here and now, and the cure; None if it can. It downloads nothing."""
    try:
        if (state := file_state(model)) == "present":
            _onnxruntime()
            return None
    except RecipeError as error:
        return str(error)
    hint = f"check the permissions of {model.path}" if state == "unreadable" else "run: labedit models get"
    return f"the model {model.name} is {state}; {hint}"


def require(model: Model) -> None:
    """Make a model usable, downloading it if need be, or raise a RecipeError."""
    _onnxruntime()
    fetch(model)


def run(graph: str, model: Model | None, **inputs: Array) -> list[Array]:
    """Run one of this package's graphs. Its weights are those of `model`, or else are in the graph's own file."""
    with _running:
        session = _session(graph, model)
        options = _onnxruntime().RunOptions()
        options.add_run_config_entry("memory.enable_memory_arena_shrinkage", "cpu:0")
        return session.run(None, inputs, options)


def preload(graph: str, model: Model) -> None:
    """Load a graph that is about to be run, if its model is here, so that other work can go on meanwhile."""
    if not why_unusable(model):
        import_module("cv2")  # which whatever reads the network's answer needs
        with _running:
            _session(graph, model)


def normalize(srgb: Array) -> Array:
    """Convert 8-bit sRGB, shaped (height, width, 3), to a network's input."""
    return np.ascontiguousarray(((srgb - _MEAN) / _DEVIATION).transpose(2, 0, 1)[None], np.float32)


@cache
def _session(graph: str, model: Model | None) -> Any:
    ort = _onnxruntime()
    options = ort.SessionOptions()
    options.intra_op_num_threads = thread_count()
    options.log_severity_level = 3  # errors only
    options.enable_mem_pattern = False  # it would keep a second buffer for each size of input
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    if graph == "dinov2":  # repacking its weights would take longer, and more memory, than it saves
        options.add_session_config_entry("session.disable_prepacking", "1")
    if model:
        folder = os.fspath(fetch(model).parent)
        options.add_session_config_entry("session.model_external_initializers_file_folder_path", folder)
    content = Path(__file__).with_name(f"{graph}.onnx").read_bytes()
    return ort.InferenceSession(content, options, providers=["CPUExecutionProvider"])


def _onnxruntime() -> Any:
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # or it reports its use to Microsoft
    try:
        import onnxruntime
    except Exception as error:  # a broken install raises more than ImportError
        cause = " ".join(str(error).split())
        raise RecipeError(f"ONNX Runtime cannot be loaded ({cause}); run: pip install onnxruntime") from None
    onnxruntime.disable_telemetry_events()
    return onnxruntime
