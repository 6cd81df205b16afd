"""Sensor models, and faults put in on purpose."""
