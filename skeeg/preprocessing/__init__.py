"""Preprocessing steps: signals in, signals out. Import them from `skeeg`."""
