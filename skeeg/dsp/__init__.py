"""Array functions on ``(..., n_times)``: the mathematics under the transformers."""
