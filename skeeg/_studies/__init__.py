"""Whole studies: recordings read in pieces, and results remembered."""
