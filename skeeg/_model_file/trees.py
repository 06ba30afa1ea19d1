"""A decision tree as plain arrays. Compiled code follows its indices, so all are checked."""

import functools
from typing import Any

import numpy as np
from sklearn.tree import DecisionTreeClassifier

_LEAF = -1


def to_arrays(tree: Any) -> dict[str, Any]:
    """Return each field of a tree's nodes, and its values."""
    state = tree.__getstate__()
    nodes = state["nodes"]
    return {**{field: nodes[field] for field in nodes.dtype.names}, "values": state["values"]}


def from_arrays(arrays: dict[str, Any], n_features: int) -> Any:
    """Return the tree, if every path through it ends in a leaf and reads only existing columns."""
    cls, dtype = _layout()
    values = np.ascontiguousarray(arrays["values"], float)
    nodes = np.zeros(len(values), dtype)
    for field in arrays.keys() & set(dtype.names):
        nodes[field] = arrays[field]
    inner = np.flatnonzero(nodes["left_child"] != _LEAF)
    children = np.array([nodes[side][inner] for side in ("left_child", "right_child")])
    columns = nodes["feature"][inner]
    if not (
        values.ndim == 3
        and values.size
        and type(n_features) is int
        and ((inner < children) & (children < len(nodes))).all()
        and ((columns >= 0) & (columns < n_features)).all()
    ):
        raise ValueError("One of its trees has a branch that leads nowhere.")
    depths = [0] * len(nodes)
    for parent, *pair in np.c_[inner, children.T].tolist():
        for child in pair:
            depths[child] = max(depths[child], depths[parent] + 1)
    _, n_outputs, n_classes = values.shape
    tree = cls(n_features, np.full(n_outputs, n_classes, np.intp), n_outputs)
    tree.__setstate__(
        {"max_depth": max(depths), "node_count": len(nodes), "nodes": nodes, "values": values}
    )
    return tree


@functools.cache
def _layout() -> tuple[Any, Any]:
    """Return the installed scikit-learn's class of trees and the fields of its nodes."""
    tree = DecisionTreeClassifier().fit([[0], [1]], [0, 1]).tree_
    return type(tree), tree.__getstate__()["nodes"].dtype
