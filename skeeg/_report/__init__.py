"""What a detector found in a set of recordings, as tables and as one HTML page."""
