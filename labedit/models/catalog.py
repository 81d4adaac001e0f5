"""The models that labedit can use, each pinned by revision and checksum, and where they are kept."""

import os
from dataclasses import dataclass
from pathlib import Path

from labedit.errors import RecipeError
from labedit.user_data import data_home

WEIGHTS_FILE = "model.safetensors"


@dataclass(frozen=True)
class Model:
    repository: str  # on the Hugging Face hub
    revision: str
    sha256: str
    size: int  # in bytes
    licence: str
    purpose: str

    @property
    def name(self) -> str:
        return self.repository.partition("/")[2]

    @property
    def path(self) -> Path:
        return models_folder() / self.name / WEIGHTS_FILE


DINOV2 = Model(
    "facebook/dinov2-small",
    "ed25f3a31f01632728cabb09d1542f84ab7b0056",
    "ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1",
    88_249_960,
    "Apache-2.0",
    "find masks",
)
SAM = Model(
    "facebook/sam2.1-hiera-tiny",
    "de431c4043854a71d8101e17995dfe596bf101a5",
    "48c14467e5cf9e51870511feb72c89688e82dd74523142c0538b663e193ac2a7",
    155_908_064,
    "Apache-2.0",
    "object masks",
)
MODELS = (DINOV2, SAM)


def models_folder() -> Path:
    if folder := os.environ.get("LABEDIT_MODELS"):
        try:
            return Path(folder).expanduser()
        except RuntimeError:
            raise RecipeError(f"LABEDIT_MODELS: {folder} is in no user's home; give the full path") from None
    return data_home() / "labedit/models"
