"""From files and SQL queries to daily readings."""
