"""Feature transformers: signals in, a table out. Import them from `skeeg`."""
