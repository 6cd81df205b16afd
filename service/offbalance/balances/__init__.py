"""Daily error vectors, retention, storage and sludge composition."""
