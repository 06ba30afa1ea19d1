"""Recordings from text tables and array files."""
