"""The service that follows a shop over MQTT. `_core` holds the protocol, `_service` the sockets."""
