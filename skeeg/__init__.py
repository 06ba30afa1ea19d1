"""scikit-learn transformers for EEG features."""
