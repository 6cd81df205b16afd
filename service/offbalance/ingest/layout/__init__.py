"""From a grid to traces: where its tables, headers, dates and tags are."""
