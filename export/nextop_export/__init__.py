"""From a training run to a checked ONNX model, and from there to a gateway."""
