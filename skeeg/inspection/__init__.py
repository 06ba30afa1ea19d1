"""Which channels and bands a fitted model relies on."""

from skeeg.inspection._importance import Importance, group_importance

__all__ = ["Importance", "group_importance"]
