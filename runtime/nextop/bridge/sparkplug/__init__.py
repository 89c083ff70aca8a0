"""Sparkplug B, as a host application. It needs protobuf, from the [sparkplug] extra."""
