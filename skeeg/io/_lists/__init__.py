"""Lists of events, read and written."""
