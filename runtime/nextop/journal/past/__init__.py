"""The parts of a timeline, and what a history makes of them. These load no kernel."""
