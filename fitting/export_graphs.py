"""Export DINOv2 and SAM 2.1 from `transformers` to the ONNX graphs in labedit/models.

    python -m fitting.export_graphs

A graph holds no weights: each of its tensors points into the model's own safetensors file. It needs PyTorch,
transformers and onnx.
"""

import hashlib
import io
import json
import math
from functools import partial
from pathlib import Path

import onnx
import torch
from transformers import Dinov2Model, Sam2Model

from labedit.models.catalog import DINOV2, SAM, WEIGHTS_FILE
from labedit.models.download import fetch

GRAPHS = Path(__file__).parents[1] / "labedit/models"
FEATURE_LAYERS = (3, 6, 9, 12)


class Wrapper(torch.nn.Module):
    def __init__(self, model):
        super().__init__()
        self.model = model


class Features(Wrapper):
    """DINOv2's tokens after four of its layers, each under the final normalisation. The class token comes first."""

    def forward(self, image):
        states = self.model(image, output_hidden_states=True).hidden_states
        return torch.cat([self.model.layernorm(states[layer]) for layer in FEATURE_LAYERS], -1)


class FusedAttention(torch.autograd.Function):
    """Attention as one operator of ONNX Runtime's, which works in blocks and never holds all the scores."""

    @staticmethod
    def forward(_, query, key, value, heads):
        split = (each.unflatten(-1, (heads, -1)).transpose(1, 2) for each in (query, key, value))
        return torch.nn.functional.scaled_dot_product_attention(*split).transpose(1, 2).flatten(2)

    @staticmethod
    def symbolic(graph, query, key, value, heads):
        result = graph.op("com.microsoft::MultiHeadAttention", query, key, value, num_heads_i=heads)
        return result.setType(query.type())


def fused_attention(layer, tokens, **_):
    projected = (each(tokens) for each in (layer.q_proj, layer.k_proj, layer.v_proj))
    return layer.o_proj(FusedAttention.apply(*projected, layer.num_attention_heads)), None


def resized_positions(layer, _, height, width):
    """Resize the position embeddings by two matrix products, which is much quicker than 384 planes are to resize."""
    first, rest = layer.position_embeddings[:, :1], layer.position_embeddings[0, 1:]
    side = math.isqrt(layer.patch_embeddings.num_patches)
    identity = torch.eye(side)[None, None]
    down, across = (
        torch.nn.functional.interpolate(identity, (each // layer.patch_size, side), mode="bicubic")[0, 0]
        for each in (height, width)
    )
    resized = across @ (down @ rest.reshape(side, -1)).reshape(-1, side, layer.config.hidden_size)
    return torch.cat([first, resized.flatten(0, 1)[None]], 1)


def flatten_linear_layers(model):
    """Give each linear layer a matrix, so that it exports as Gemm, which reads the weights as they are stored.

    Otherwise ONNX Runtime transposes them all whenever it loads the graph.
    """
    for layer in model.modules():
        if isinstance(layer, torch.nn.Linear):
            layer.register_forward_pre_hook(lambda each, inputs: inputs[0].reshape(-1, each.in_features))
            layer.register_forward_hook(lambda _, inputs, output: output[None])
    return model


class Encoder(Wrapper):
    def forward(self, image):
        return tuple(self.model.get_image_embeddings(image))


class Decoder(Wrapper):
    """SAM's four masks and their predicted overlaps. The first is its single answer, for several points."""

    def forward(self, fine, middle, coarse, points, labels, previous, has_previous):
        prompts, decoder = self.model.prompt_encoder, self.model.mask_decoder
        sparse, no_mask = prompts(points[None, None], labels[None, None], None, None)
        dense = has_previous * prompts.mask_embed(previous[None, None]) + (1 - has_previous) * no_mask
        # With this setting all four masks pass through one method, which is made to choose none of them.
        decoder.dynamic_multimask_via_stability = True
        decoder._dynamic_multimask_via_stability = lambda masks, scores: (masks, scores)
        positions = self.model.get_image_wide_positional_embeddings()
        masks, scores, *_ = decoder(coarse, positions, sparse, dense, False, [fine, middle])
        return masks[0, 0], scores[0, 0]


def export(module, inputs, outputs, dynamic_axes=None):
    """Return a module's ONNX graph, without the names that only say where in the source each node came from."""
    file = io.BytesIO()
    torch.onnx.export(
        module.eval(),
        tuple(inputs.values()),
        file,
        input_names=list(inputs),
        output_names=outputs,
        dynamic_axes=dynamic_axes,
        do_constant_folding=False,  # it would transpose weights, which then match nothing in the file
        opset_version=17,
        dynamo=False,
    )
    model = onnx.load_from_string(file.getvalue())
    shorten_names(model.graph, dict(zip(outputs, outputs, strict=True)))
    return model


def shorten_names(graph, short):
    for node in graph.node:
        node.name = node.doc_string = ""
        node.input[:] = [short.get(name, name) for name in node.input]
        node.output[:] = [short.setdefault(name, f"t{len(short)}") for name in node.output]
        for attribute in node.attribute:
            if attribute.HasField("g"):  # a branch of an If
                shorten_names(attribute.g, short)
    for output in graph.output:
        output.name = short.get(output.name, output.name)


def save_without_weights(model, weights, name):
    data = weights.read_bytes()
    start = 8 + int.from_bytes(data[:8], "little")
    spans = [
        entry["data_offsets"] for key, entry in json.loads(data[8:start]).items() if key != "__metadata__"
    ]
    offsets = {hashlib.sha256(data[start + low : start + high]).digest(): start + low for low, high in spans}
    for tensor in model.graph.initializer:
        offset = offsets[hashlib.sha256(tensor.raw_data).digest()]
        onnx.external_data_helper.set_external_data(tensor, WEIGHTS_FILE, offset, len(tensor.raw_data))
        tensor.ClearField("raw_data")
    (GRAPHS / f"{name}.onnx").write_bytes(model.SerializeToString())


@torch.no_grad()
def main():
    dinov2 = Dinov2Model.from_pretrained(DINOV2.repository, revision=DINOV2.revision)
    for layer in dinov2.encoder.layer:
        layer.attention.forward = partial(fused_attention, layer.attention)
    dinov2.embeddings.interpolate_pos_encoding = partial(resized_positions, dinov2.embeddings)
    sizes = {"image": {2: "height", 3: "width"}}
    graph = export(
        Features(flatten_linear_layers(dinov2)), {"image": torch.zeros(1, 3, 224, 308)}, ["tokens"], sizes
    )
    save_without_weights(graph, fetch(DINOV2), "dinov2")

    sam = Sam2Model.from_pretrained(SAM.repository, revision=SAM.revision)
    image, levels = torch.zeros(1, 3, 1024, 1024), ["fine", "middle", "coarse"]
    save_without_weights(export(Encoder(sam), {"image": image}, levels), fetch(SAM), "sam_encoder")
    inputs = dict(zip(levels, sam.get_image_embeddings(image), strict=True)) | {
        "points": torch.zeros(2, 2),
        "labels": torch.ones(2, dtype=torch.int64),
        "previous": torch.zeros(256, 256),
        "has_previous": torch.zeros(1),
    }
    graph = export(
        Decoder(sam), inputs, ["masks", "scores"], {"points": {0: "count"}, "labels": {0: "count"}}
    )
    save_without_weights(graph, fetch(SAM), "sam_decoder")


if __name__ == "__main__":
    main()
