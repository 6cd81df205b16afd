"""Checks for values that cannot be right, one module per kind of fault.

Every check decides about a day from that day and earlier ones, so the checks can follow each other
without letting hindsight in.
"""
