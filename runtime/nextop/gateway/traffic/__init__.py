"""What passes between the gateway and its link: queued by source, and fitted to packets."""
