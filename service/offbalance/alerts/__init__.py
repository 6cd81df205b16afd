"""Findings as mail."""
