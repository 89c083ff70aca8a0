"""Rules, features and ONNX policies."""
