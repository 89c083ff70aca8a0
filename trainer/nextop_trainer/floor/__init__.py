"""Simulated machines that talk to a gateway over MQTT."""
