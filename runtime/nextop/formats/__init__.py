"""Scenario and schedule files. Importing this loads no kernel and no spreadsheet library."""

from nextop.formats._options import ReadOptions
from nextop.formats._scenario import read_scenario, write_scenario
from nextop.formats._schedule import write_schedule

__all__ = ["ReadOptions", "read_scenario", "write_scenario", "write_schedule"]
