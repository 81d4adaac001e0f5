"""Pretrained networks: which there are, downloading them, and running them in ONNX Runtime."""
