"""Folders of recordings, and the files beside each that label it."""
