"""Traces in a form that tests can compare."""

import struct
from collections import Counter
from dataclasses import dataclass, field

from petrimaint.model.types import BOOL, FLOAT, Record
from petrimaint.results.replication import Row

TOKEN_ROWS = {
    Row.TAKE: "taken",
    Row.READ: "read",
    Row.MOVE_FROM: "moved_from",
    Row.MOVE_TO: "moved_to",
    Row.PUT: "put",
}


@dataclass
class Event:
    """A token is (place path, id, value); an uncoloured one has None for both."""

    kind: str
    time: float
    transition: str = ""
    binding: tuple = ()
    taken: list = field(default_factory=list)
    read: list = field(default_factory=list)
    moved_from: list = field(default_factory=list)
    moved_to: list = field(default_factory=list)
    put: list = field(default_factory=list)

    def __eq__(self, other):
        return self._content() == other._content()

    def _content(self):
        tokens = [Counter(getattr(self, name)) for name in TOKEN_ROWS.values()]
        return self.kind, self.time, self.transition, self.binding, tokens


def decode(words, type_):
    """Takes one value off an iterator of machine words."""
    if isinstance(type_, Record):
        return tuple(decode(words, part) for _, part in type_.fields)
    word = next(words)
    if type_ is FLOAT:
        return struct.unpack("d", struct.pack("q", word))[0]
    return {0: False, 1: True}[word] if type_ is BOOL else word


def read_events(net, chunks):
    """The events of the engine's raw trace."""
    events = []
    for kind, subject, instance, number, *words in (row for c in chunks for row in c.tolist()):
        if kind == Row.INITIAL:
            events.append(Event("initial", decode(iter([number]), FLOAT)))
        elif kind in (Row.FIRE, Row.ARRIVE):
            transition = net.transitions[subject]
            names = [*transition.variables, *(variable for variable, _ in transition.lets)]
            time = decode(iter([number]), FLOAT)
            events.append(Event(Row(kind).name.lower(), time, net.path(transition, instance)))
        elif kind == Row.BIND:
            assert subject == len(events[-1].binding)
            events[-1].binding += (decode(iter(words), names[subject].type),)
        else:
            place, tokens = net.places[subject], getattr(events[-1], TOKEN_ROWS[kind])
            if place.colour is None:
                assert number > 0
                tokens += [(net.path(place, instance), None, None)] * number
            else:
                tokens.append(
                    (net.path(place, instance), number, decode(iter(words), place.colour))
                )
    return events


def final_marking(events):
    """The tokens that are left when a trace is replayed."""
    marking = Counter()
    for event in events:
        assert Counter(event.taken + event.read) <= marking
        marking.subtract(event.taken + event.moved_from)
        marking.update(event.moved_to + event.put)
    return +marking
