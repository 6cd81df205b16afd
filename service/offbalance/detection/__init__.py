"""Plausibility, CUSUM charts, diagnosis and reconciliation."""
