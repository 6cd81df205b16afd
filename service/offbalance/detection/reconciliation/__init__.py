"""Adjusts daily values until the balances close, each by as much as it may be wrong."""
