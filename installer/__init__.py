"""Installs and upgrades a site from the offline bundle. It is no part of the wheel."""
