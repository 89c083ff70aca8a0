"""What a shop knows beyond its tables: jobs to come, jobs gone, and who waits for whom."""
