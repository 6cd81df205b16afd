"""The plant model, its file, variables and units of measure."""
