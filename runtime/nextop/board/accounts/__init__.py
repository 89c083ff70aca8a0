"""Who may see and change what: accounts, sessions, enrolled tablets and the limits on guessing."""
