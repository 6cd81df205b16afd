"""From a template and the user's own columns to a draft of the plant file."""
