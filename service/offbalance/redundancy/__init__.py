"""From a plant's layout to what can be verified, and by which equations."""
