"""Circular lists. A head or a link is two words, next and previous, inside some record."""

from petrimaint.engine.runtime.primitives import inline, ints

LINK_WORDS = 2


@inline
def make_empty(head: int) -> None:
    ints[head] = head
    ints[head + 1] = head


@inline
def is_empty(head: int) -> bool:
    return ints[head] == head


@inline
def link_before(successor: int, link: int) -> None:
    """With a head as `successor`, appends to its list."""
    previous = ints[successor + 1]
    ints[link] = successor
    ints[link + 1] = previous
    ints[previous] = link
    ints[successor + 1] = link


@inline
def unlink(link: int) -> None:
    following = ints[link]
    previous = ints[link + 1]
    ints[previous] = following
    ints[following + 1] = previous


@inline
def enqueue(head: int, link: int) -> None:
    """A link that is in no queue holds 0. One that is keeps its turn."""
    if ints[link] == 0:
        link_before(head, link)


@inline
def dequeue(link: int) -> None:
    if ints[link] != 0:
        unlink(link)
        ints[link] = 0
