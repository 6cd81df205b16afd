"""From traces to each variable's samples: timed values in the plant file's unit."""
