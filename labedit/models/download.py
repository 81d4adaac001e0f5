"""Downloading a model from the Hugging Face hub, verifying it, and removing it."""

import logging
from functools import lru_cache
from pathlib import Path

from labedit.errors import RecipeError
from labedit.models.catalog import WEIGHTS_FILE, Model

_TRIES = 2


def is_intact(model: Model) -> bool:
    """Whether the model's file is there, with the right checksum."""
    try:
        return model.is_present and _sha256(model.path, model.path.stat().st_mtime_ns) == model.sha256
    except OSError:
        return False


def fetch(model: Model) -> Path:
    """Return the model's file, downloading it first if it is missing or damaged."""
    if is_intact(model):
        return model.path
    from filelock import FileLock

    state = "is damaged" if model.path.exists() else "is not on this machine"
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
        is_local = isinstance(error, OSError) and error.strerror and not isinstance(error, ConnectionError)
        cause = str(getattr(error, "strerror", "")).lower() if is_local else "the hub cannot be reached"
    # A RecipeError ends a batch, whose other photos would fail alike.
    raise RecipeError(
        f"the model {model.name}, which {model.purpose} need, {state} and could not be downloaded: {cause}; "
        f"run `labedit models get` when online, or put {model.repository}'s {WEIGHTS_FILE} in {model.path.parent}"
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


@lru_cache(maxsize=8)
def _sha256(path: Path, modified: int) -> str:
    import hashlib

    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
