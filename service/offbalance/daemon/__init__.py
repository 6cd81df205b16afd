"""Service configuration, the daily job, its schedule and HTTP."""
