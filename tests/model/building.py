"""Builds nets from text, and reads what is in them."""

from textwrap import dedent

import pytest

from petrimaint.formats.net_file import source_from_text
from petrimaint.model import expressions as ex
from petrimaint.model.build import build_net
from petrimaint.model.diagnostics import InputError


def build(text, **options):
    return build_net(source_from_text(dedent(text).lstrip("\n")), **options)


def errors_of(text, **options):
    with pytest.raises(InputError) as raised:
        build(text, **options)
    return raised.value.diagnostics


def marked(diagnostic):
    """The text under the marker."""
    span = diagnostic.span
    return span.line_text[span.column - 1 : span.column - 1 + span.length]


def parameters_of(net):
    return {parameter.name: parameter.value for parameter in net.parameters}


def named(items, name):
    [item] = [item for item in items if item.name == name]
    return item


def parts(node, kind):
    return [part for part in ex.walk(node) if isinstance(part, kind)]


class Marking:
    """A state for the evaluator. Each place has a list of values, or a count."""

    now = 0.0
    deadlock = False

    def __init__(self, net=None, phase=0, **contents):
        self.phase = phase
        self.contents = [contents.get(place.name, []) for place in net.places] if net else []

    def count(self, place, instance):
        held = self.contents[place]
        return held if isinstance(held, int) else len(held)

    def on_their_way(self, place, instance):
        return 0

    def tokens(self, place, instance):
        return [(value, 0.0) for value in self.contents[place]]
