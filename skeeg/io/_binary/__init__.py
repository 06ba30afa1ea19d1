"""Recordings from EDF, BDF and the formats that MNE reads."""
