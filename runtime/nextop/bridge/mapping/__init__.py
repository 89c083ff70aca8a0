"""The config's `[bridge]` section."""
