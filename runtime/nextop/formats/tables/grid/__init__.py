"""From a file to a `Table`: its header, its rows, and the value and unit of each cell."""
