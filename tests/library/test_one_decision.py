"""A thumbnail, a fitted view, a view at 100% and an export all use the decisions that are made on the original."""

import numpy as np
import pytest
from PIL import Image

import labedit
from labedit import Recipe
from labedit.engine.cache import PhotoCache
from labedit.photo.downsampling import downsample
from labedit.steps import AutoEndpoints, Blur, Denoise, Equalize, Stretch
from labedit.tools.previews import open_previewer
from labedit.tools.previews.previewer import Previewer
from tests.reference import SAMPLES


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    """A dull photo with colour noise, which a reduced copy no longer shows."""
    pixels = np.asarray(Image.open(SAMPLES / "gallery/dull.jpg").resize((1600, 1100)), float)
    pixels += np.random.default_rng(0).normal(0, 6, pixels.shape)
    path = tmp_path_factory.mktemp("noisy") / "noisy.jpg"
    Image.fromarray(pixels.clip(0, 255).astype(np.uint8)).save(path, quality=97, subsampling=0)
    return path


@pytest.mark.parametrize(
    "recipe",
    [Recipe.load("auto"), Recipe([Stretch("L")]), Recipe([Blur("L", 2), Equalize("ab", opacity=0.2)])],
    ids=["auto", "stretch", "equalize"],
)
@pytest.mark.slow
def test_every_size_gets_the_originals_plain_steps(recipe, noisy):
    exported = [step for step in recipe.measured_on(noisy).steps if step.op != "sharpen"]
    assert exported
    thumbnail, fitted = (
        open_previewer(noisy, 150).proxy(150),
        open_previewer(noisy, None).set_view((700, 700)),
    )
    for previewer in (thumbnail, fitted):
        assert previewer.canvas.plan(recipe).record == exported


def test_a_changed_opacity_reads_the_original_no_more(noisy):
    photo, loads = labedit.open(noisy), []
    previewer = Previewer(downsample(photo, 160), 0.1, PhotoCache(lambda: loads.append(1) or photo))
    previewer.result(Recipe([Stretch("ab", 1.2)]))
    assert not loads
    previewer.result(Recipe([Denoise(), AutoEndpoints()]))
    count = len(loads)
    previewer.result(Recipe([Denoise(opacity=0.5), AutoEndpoints()]))
    assert len(loads) == count > 0
