"""What a snapshot holds, and the way back from one to a shop. `_snapshot` is the way in."""
