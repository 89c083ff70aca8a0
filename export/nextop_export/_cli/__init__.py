"""The commands that export, sign and deploy a model."""
