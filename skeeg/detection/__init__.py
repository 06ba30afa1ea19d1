"""Finding events in continuous recordings."""

from skeeg.detection.channels import ChannelClassifier
from skeeg.detection.detector import EventDetector

__all__ = ["ChannelClassifier", "EventDetector"]
