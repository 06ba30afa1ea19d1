"""Feature tables from files that need not fit in memory."""
