"""Orders, routings and operations from CSV files and workbooks."""
