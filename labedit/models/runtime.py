"""Running a network in ONNX Runtime. Each is loaded once in a process."""

import os
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np

from labedit.color.cie import Array
from labedit.errors import InputError
from labedit.models.catalog import Model
from labedit.models.download import fetch
from labedit.threads import thread_count

# ImageNet's mean and deviation, in levels, which both models were trained with.
_MEAN = np.array([0.485, 0.456, 0.406], np.float32) * 255
_DEVIATION = np.array([0.229, 0.224, 0.225], np.float32) * 255

_running = Lock()  # a network uses every core and much memory, so photos take turns


def run(graph: str, model: Model | None, **inputs: Array) -> list[Array]:
    """Run one of this package's graphs. Its weights are those of `model`, or else are in the graph's own file."""
    with _running:
        session = _session(graph, model)
        options = _onnxruntime().RunOptions()
        options.add_run_config_entry("memory.enable_memory_arena_shrinkage", "cpu:0")
        return session.run(None, inputs, options)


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
    if model:
        folder = os.fspath(fetch(model).parent)
        options.add_session_config_entry("session.model_external_initializers_file_folder_path", folder)
    content = Path(__file__).with_name(f"{graph}.onnx").read_bytes()
    return ort.InferenceSession(content, options, providers=["CPUExecutionProvider"])


def _onnxruntime() -> Any:
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # or it reports its use to Microsoft
    try:
        import onnxruntime
    except ImportError as error:
        raise InputError(
            f"models need ONNX Runtime, which cannot be loaded ({error}); pip install onnxruntime"
        ) from None
    onnxruntime.disable_telemetry_events()
    return onnxruntime
