"""Preprocessing steps: signals in, signals out."""
