"""Many frames of one scene into one picture: align, match exposure, choose, combine."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from labedit.files.photo import Photo


def stack(
    frames: Any,
    *,
    method: str = "consensus",
    align: bool = True,
    match: bool = True,
    crop: bool = True,
    reference: str | os.PathLike[str] | int | None = None,
    take: Sequence[Mapping[str, Any]] | None = None,
) -> Photo:
    """Combine a burst into one Photo, by default the scene without its passers-by.

    `frames` is a folder, a pattern, or a list of paths, Photos, NumPy arrays or Pillow images.
    The keywords are those of the stack step. The result's `notices` say what was used and found.
    """
    from labedit.steps.stack import Stack

    step = Stack(method=method, align=align, match=match, crop=crop, reference=reference, take=take)
    return step.combine(frames)
