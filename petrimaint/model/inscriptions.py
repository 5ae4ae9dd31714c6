"""What an arc takes or puts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

from petrimaint.model.expressions import Clause, Expr, Node, Variable


@dataclass(frozen=True)
class Plain(Node):
    """A number of uncoloured tokens."""

    count: Expr


@dataclass(frozen=True)
class Bind(Node):
    """Any token, which gives a new variable its value. Only directly on an input or read arc."""

    variable: Variable


@dataclass(frozen=True)
class Single(Node):
    value: Expr


@dataclass(frozen=True)
class Repeat(Node):
    """`count` is evaluated first, then `value` afresh for each token."""

    count: Expr
    value: Expr


@dataclass(frozen=True)
class Generate(Node):
    clauses: tuple[Clause, ...]
    items: tuple[Inscription, ...]


@dataclass(frozen=True)
class Branch(Node):
    """A choice between tokens, as in `p if ok else None`."""

    condition: Expr
    then: tuple[Inscription, ...]
    otherwise: tuple[Inscription, ...]


Inscription: TypeAlias = Plain | Bind | Single | Repeat | Generate | Branch
