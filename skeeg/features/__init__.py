"""Feature transformers: signals in, a table out."""
