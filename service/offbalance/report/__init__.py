"""Findings as text, HTML, charts and spreadsheets."""
