"""Downloading a model from the Hugging Face hub, verifying it, and removing it."""

import logging
import sys
from functools import lru_cache
from pathlib import Path
from typing import Literal

from labedit.errors import RecipeError, escape_unprintable
from labedit.models.catalog import WEIGHTS_FILE, Model, models_folder

_TRIES = 2
_BUSY = 429  # from this HTTP status up, the hub may answer another try


def file_state(model: Model) -> Literal["present", "missing", "damaged", "unreadable"]:
    """Say whether the model's file is there, with the right checksum."""
    try:
        status = model.path.stat()
        is_right = status.st_size == model.size and _sha256(model.path, status.st_mtime_ns) == model.sha256
    except (FileNotFoundError, NotADirectoryError):
        return "missing"
    except OSError:
        return "unreadable"
    return "present" if is_right else "damaged"


def is_intact(model: Model) -> bool:
    return file_state(model) == "present"


def fetch(model: Model) -> Path:
    """Return the model's file, downloading it first if it is missing or damaged."""
    if (state := file_state(model)) == "present":
        return model.path
    from filelock import FileLock

    hint = f"run `labedit models get` when online, or put {model.repository}'s {WEIGHTS_FILE} in {model.path.parent}"
    try:
        model.path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(model.path.with_suffix(".lock")):  # another process may be downloading it
            for _ in range(_TRIES):
                if is_intact(model):
                    break
                _download(model)
        if is_intact(model):
            return model.path
        model.path.unlink(missing_ok=True)
        cause = "what arrived has the wrong checksum"
    except Exception as error:  # the hub's client and its HTTP library each have errors of their own
        cause = "the hub cannot be reached"
        if isinstance(error, OSError) and error.strerror and not isinstance(error, ConnectionError):
            cause = f"{models_folder()} cannot be written to ({error.strerror.lower()})"
            hint = "set LABEDIT_MODELS to a folder that can"
    # A RecipeError ends a batch, whose other photos would fail alike.
    raise RecipeError(
        f"the model {model.name}, which {model.purpose} need, is {state} and could not be downloaded: {cause}; {hint}"
    )


def remove(model: Model) -> bool:
    """Delete the model's file and the client's records of it. Returns whether there was a file."""
    import shutil

    existed, folder = model.path.exists(), model.path.parent
    model.path.unlink(missing_ok=True)
    model.path.with_suffix(".lock").unlink(missing_ok=True)
    shutil.rmtree(folder / ".cache" / "huggingface", ignore_errors=True)
    for each in (folder / ".cache", folder):
        if each.is_dir() and not each.is_symlink() and not any(each.iterdir()):
            each.rmdir()
    return existed


def _download(model: Model) -> None:
    from huggingface_hub import hf_hub_download

    logger = logging.getLogger("huggingface_hub")
    level = logger.level
    logger.setLevel(logging.ERROR)  # it would warn of each retry, and ask for a token
    try:
        _reach_hub(model)
        line = f"Downloading the model {model.name} ({model.size / 1e6:.0f} MB) to {model.path.parent}"
        print(escape_unprintable(line), file=sys.stderr, flush=True)  # the client's bar needs a terminal
        hf_hub_download(
            model.repository,
            WEIGHTS_FILE,
            revision=model.revision,
            local_dir=model.path.parent,
            force_download=model.path.exists(),
            token=False,
        )
    finally:
        logger.setLevel(level)


def _reach_hub(model: Model) -> None:
    """Ask once about the file. With no network this fails at once, where a download retries for half a minute."""
    from huggingface_hub import constants, get_hf_file_metadata, hf_hub_url
    from huggingface_hub.errors import HfHubHTTPError

    url = hf_hub_url(model.repository, WEIGHTS_FILE, revision=model.revision)
    try:
        get_hf_file_metadata(url, token=False, timeout=constants.HF_HUB_ETAG_TIMEOUT)
    except HfHubHTTPError as error:
        if error.response.status_code < _BUSY:
            raise


@lru_cache(maxsize=8)
def _sha256(path: Path, modified: int) -> str:
    import hashlib

    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
