"""The real models: against their makers' own code, and on the sample photos."""

import numpy as np
import pytest

import labedit
from labedit import Recipe
from labedit.models import runtime, sam
from labedit.models.catalog import DINOV2, SAM
from labedit.steps import Mix
from tests.reference import SAMPLES

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("real_models")]


def reference_model(class_name, model):
    transformers = pytest.importorskip("transformers", reason="the fitting extra is not installed")
    pytest.importorskip("torch").set_grad_enabled(False)
    kind = getattr(transformers, class_name)
    config = kind.config_class.from_pretrained(model.repository, revision=model.revision)
    return kind.from_pretrained(model.path.parent, config=config).eval()


def test_dinov2_gives_what_transformers_gives():
    reference = reference_model("Dinov2Model", DINOV2)
    import torch

    image = runtime.normalize(labedit.open(SAMPLES / "cat.jpg").pixels[:280, :406])
    (tokens,) = runtime.run("dinov2", DINOV2, image=image)
    states = reference(torch.from_numpy(image), output_hidden_states=True).hidden_states
    expected = np.concatenate([reference.layernorm(states[layer]) for layer in (3, 6, 9, 12)], -1)
    assert np.abs(tokens - expected).max() < 0.01


def test_sam_gives_what_transformers_gives():
    reference = reference_model("Sam2Model", SAM)
    import torch
    from PIL import Image

    square = np.asarray(Image.open(SAMPLES / "rocket.jpg").resize((1024, 1024)))
    embedding = sam.embed(square)
    features = reference.get_image_embeddings(torch.from_numpy(runtime.normalize(square)))
    points, previous = [sam.Point(0.5, 0.5, sam.Role.ON), sam.Point(0.2, 0.3, sam.Role.OFF)], None
    for count in (1, 2):
        masks, scores = sam.predict(embedding, points[:count], previous)
        expected = reference(
            image_embeddings=features,
            input_points=torch.tensor([[[point[:2] for point in points[:count]]]]) * 1024 - 0.5,
            input_labels=torch.tensor([[[int(point.role) for point in points[:count]]]]),
            input_masks=None if previous is None else torch.from_numpy(previous)[None, None],
        )
        assert np.abs(masks[1:] - expected.pred_masks[0, 0].numpy()).max() < 0.02
        assert scores[1:] == pytest.approx(expected.iou_scores[0, 0].numpy(), abs=1e-3)
        previous = masks[1].clip(-32, 32)


def selected(name, mask):
    photo = labedit.open(SAMPLES / name)
    white = Mix("Lab", np.zeros((3, 3)), [100, 0, 0], mask=mask)
    return Recipe([Mix("Lab", np.zeros((3, 3))), white]).apply(photo).lab()[..., 0] > 50


@pytest.mark.parametrize(
    ("name", "mask", "inside", "outside"),
    [
        ("rocket.jpg", {"find": "sky"}, [(0.2, 0.2), (0.6, 0.7)], [(0.5, 0.6)]),
        ("astronaut.jpg", {"find": "people"}, [(0.3, 0.6), (0.43, 0.25)], [(0.65, 0.1), (0.05, 0.2)]),
        ("astronaut.jpg", {"find": "skin"}, [(0.39, 0.25)], [(0.3, 0.6), (0.43, 0.07), (0.82, 0.1)]),
        ("astronaut.jpg", {"find": "faces"}, [(0.43, 0.25)], [(0.3, 0.6), (0.43, 0.07)]),
        ("coffee.jpg", {"find": "skin"}, [], [(0.48, 0.35), (0.9, 0.5)]),
        ("cat.jpg", {"find": "sky"}, [], [(0.9, 0.5), (0.5, 0.1)]),
        ("gallery/dull.jpg", {"find": "subject"}, [(0.6, 0.6)], [(0.7, 0.15), (0.2, 0.9)]),
        ("gallery/dull.jpg", {"find": "foliage"}, [(0.93, 0.9)], [(0.6, 0.6), (0.7, 0.15)]),
        ("gallery/dull.jpg", {"object": [[0.6, 0.6]]}, [(0.4, 0.38), (0.78, 0.65)], [(0.12, 0.56)]),
        ("coffee.jpg", {"object": [[0.2, 0.55]], "without": [[0.48, 0.35]]}, [(0.5, 0.88)], [(0.48, 0.35)]),
    ],
)
def test_the_sample_photos(name, mask, inside, outside):
    weights = selected(name, mask)
    found = [weights[int(y * len(weights)), int(x * weights.shape[1])] for x, y in inside + outside]
    assert found == [True] * len(inside) + [False] * len(outside)


def test_inspect_judges_the_skin_that_it_finds():
    (skin,) = [each for each in labedit.inspect(SAMPLES / "astronaut.jpg").found if each.thing == "skin"]
    cheek = labedit.open(SAMPLES / "astronaut.jpg").lab()[122:132, 195:205].mean(axis=(0, 1))
    assert skin.lab == pytest.approx(cheek, abs=8)
    assert labedit.inspect(SAMPLES / "astronaut.jpg", models=False).found is None
