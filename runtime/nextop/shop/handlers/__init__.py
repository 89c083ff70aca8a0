"""What each event means, by subject. `_apply` says what all of these keep to."""
