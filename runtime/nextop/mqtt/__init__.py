"""The link to a broker, its login, a client of a gateway, and the embedded broker."""
