"""A feature table on disk for each recording of a corpus."""
