"""Commands that show the speed and quality figures: `python -m benchmarks.NAME`."""
