"""From an ERP's export to events for a gateway."""
