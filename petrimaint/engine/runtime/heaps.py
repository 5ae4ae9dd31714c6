"""Sets of which only the first member is asked for: pairing heaps, of an ordered set's nodes.

A heap is one word that holds its first node. A node's left is its first child, its right is its
next sibling, and its parent is the node that points to it.
"""

from petrimaint.engine.runtime.ordered import (
    NODE_LEFT,
    NODE_PARENT,
    NODE_RIGHT,
    NODE_SIZE,
    precedes,
)
from petrimaint.engine.runtime.primitives import inline, ints


@inline
def meld(a: int, b: int) -> int:
    winner = a if precedes(a, b) else b
    loser = a + b - winner
    child = ints[winner + NODE_LEFT]
    ints[loser + NODE_RIGHT] = child
    if child != 0:
        ints[child + NODE_PARENT] = loser
    ints[loser + NODE_PARENT] = winner
    ints[winner + NODE_LEFT] = loser
    return winner


def push_node(heap: int, node: int) -> None:
    ints[node + NODE_SIZE] = 1
    ints[node + NODE_LEFT] = 0
    ints[heap] = node if ints[heap] == 0 else meld(ints[heap], node)


def meld_siblings(node: int) -> int:
    """In pairs from the left, then the pairs from the right."""
    pairs = 0
    while node != 0:
        pair = node
        node = ints[pair + NODE_RIGHT]
        if node != 0:
            partner = node
            node = ints[partner + NODE_RIGHT]
            pair = meld(pair, partner)
        ints[pair + NODE_RIGHT] = pairs
        pairs = pair
    root = pairs
    pairs = ints[root + NODE_RIGHT]
    while pairs != 0:
        pair = pairs
        pairs = ints[pair + NODE_RIGHT]
        root = meld(root, pair)
    return root


def pull_node(heap: int, node: int) -> None:
    ints[node + NODE_SIZE] = 0
    children = ints[node + NODE_LEFT]
    rest = meld_siblings(children) if children != 0 else 0
    if node == ints[heap]:
        ints[heap] = rest
        return
    holder = ints[node + NODE_PARENT]
    sibling = ints[node + NODE_RIGHT]
    ints[holder + (NODE_LEFT if ints[holder + NODE_LEFT] == node else NODE_RIGHT)] = sibling
    if sibling != 0:
        ints[sibling + NODE_PARENT] = holder
    if rest != 0:
        ints[heap] = meld(ints[heap], rest)
