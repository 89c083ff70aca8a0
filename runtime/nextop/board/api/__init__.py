"""The HTTP API for an ERP. Unlike the pages' own JSON, it is public and has a version."""
