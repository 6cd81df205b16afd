"""The one pipeline from a plant and its daily table to a report."""
