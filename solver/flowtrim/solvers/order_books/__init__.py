"""Lines with dates, changeovers, waits, modes or stops."""
