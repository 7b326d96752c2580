"""Trees: arrays and floats, nested in tuples and named tuples.

A recursion's state is a tree. Whatever else a tree holds, such as a function, a whole number or
None, is static: it belongs to the tree's structure, and compiled code may depend on it.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from .program import Symbol

Tree = TypeVar("Tree")
Leaf = Any  # an array or one number, of whichever kind the back end computes with


_LEAF_TYPES = np.ndarray, float, Symbol


def is_leaf(node: object) -> bool:
    return isinstance(node, _LEAF_TYPES) or hasattr(node, "aval")  # JAX's arrays have one


def _walk(branches: tuple, found: list[Leaf], shape: list[Hashable]) -> None:
    for branch in branches:
        if isinstance(branch, tuple):
            shape.append((type(branch), len(branch)))
            _walk(branch, found, shape)
        elif is_leaf(branch):
            found.append(branch)
            shape.append(getattr(branch, "shape", ()))
        else:
            shape.append(branch)


def flatten(tree: object) -> tuple[list[Leaf], Hashable]:
    """The arrays and floats in a tree, in order, and its structure.

    That is all of it but its numbers: the nesting, the leaves' shapes and the static parts.
    """
    found: list[Leaf] = []
    shape: list[Hashable] = []
    _walk((tree,), found, shape)
    return found, tuple(shape)


def leaves(tree: object) -> list[Leaf]:
    found, _ = flatten(tree)
    return found


def structure(tree: object) -> Hashable:
    _, shape = flatten(tree)
    return shape


def size(tree: object) -> int:
    """How many numbers it holds."""
    return sum(getattr(leaf, "size", 1) for leaf in leaves(tree))


def each_leaf(function: Callable[[Leaf], Leaf], tree: Tree) -> Tree:
    """The tree with `function` applied to each of its leaves."""
    if isinstance(tree, tuple):
        branches = [each_leaf(function, branch) for branch in tree]
        return tuple.__new__(type(tree), branches)  # type: ignore[return-value]
    return function(tree) if is_leaf(tree) else tree


def with_leaves(tree: Tree, new_leaves: Iterable[Leaf]) -> Tree:
    """A tree of the same structure with other leaves."""
    supply: Iterator[Leaf] = iter(new_leaves)
    return each_leaf(lambda _: next(supply), tree)


def packed(leaves: list[Leaf]) -> np.ndarray:
    """Their entries, one after another, in a new array."""
    return np.concatenate(leaves, axis=None, dtype=float) if leaves else np.empty(0)


def unpacked(entries: np.ndarray, like: Tree) -> Tree:
    """The reverse: a tree of views of such an array."""
    stop = 0

    def next_piece(leaf: Leaf) -> Leaf:
        nonlocal stop
        start = stop
        if isinstance(leaf, float) or leaf.ndim == 0:
            stop += 1
            return entries[start]
        stop += leaf.size
        return entries[start:stop].reshape(leaf.shape)

    return each_leaf(next_piece, like)


def index(tree: Tree, where: Any) -> Tree:
    """The same rows, or other part, of every leaf."""
    return each_leaf(lambda leaf: leaf[where], tree)


def stack(trees: list[Tree], axis: int = 0, join: Callable[..., Leaf] = np.stack) -> Tree:
    """Trees of one structure as one tree, whose leaves have a new axis."""
    columns = zip(*map(leaves, trees), strict=True)
    return with_leaves(trees[0], (join(column, axis=axis) for column in columns))


def concatenate(trees: list[Tree]) -> Tree:
    """Trees of one kind as one tree, whose leaves hold the rows of each in turn."""
    return stack(trees, join=np.concatenate)
