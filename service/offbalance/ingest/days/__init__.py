"""From a variable's samples to one value a day."""
