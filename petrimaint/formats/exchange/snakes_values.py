"""The tokens and the Python expressions of a SNAKES net, as values."""

import ast
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from petrimaint.formats.exchange import multisets, terms
from petrimaint.formats.exchange.multisets import Item, Multiset
from petrimaint.formats.exchange.sketch import Sketch
from petrimaint.formats.exchange.terms import BOOL, DOT, FLOAT, INT, Mismatch, Sort, Value

_ARITHMETIC = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"},
    **{ast.FloorDiv: "//", ast.Mod: "%", ast.Pow: "**"},
}
_COMPARISONS = {
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
}
_FUNCTIONS = {
    **dict.fromkeys(("int", "round", "floor", "ceil"), INT),
    **dict.fromkeys(("float", "exp", "log", "sqrt"), FLOAT),
}


class UnknownSort(Exception):
    """No token is known to reach a place yet, so its sort is open."""


def strings_in(values: Iterable[object]) -> set[str]:
    found = set()
    for value in values:
        if isinstance(value, str):
            found.add(value)
        elif isinstance(value, tuple | list):
            found |= strings_in(value)
    return found


class Translator:
    """All strings are members of one enumeration, in Python's order. Tuples are records."""

    def __init__(
        self, sketch: Sketch, known: Mapping[str, Any], dot: Any, strings: set[str]
    ) -> None:
        self.sketch, self.known, self.dot = sketch, known, dot
        self.strings = sorted(strings)
        self.symbols = (
            sketch.enumeration("Symbol", self.strings, sketch.top.span) if strings else DOT
        )
        self.variables: dict[str, Value] = {}
        self.flushed: dict[str, tuple[str, Sort | None]] = {}
        self._declared: dict[tuple[str, Sort | None], Value] = {}

    def constant(self, token: object) -> Value:
        if isinstance(token, bool):
            return terms.TRUE if token else terms.FALSE
        if isinstance(token, int) or (isinstance(token, float) and not math.isnan(token)):
            return terms.number(token)
        if isinstance(token, str):
            return self.sketch.member(self.symbols, self.strings.index(token))
        if isinstance(token, tuple):
            return self.tuple_of([self.constant(part) for part in token])
        if isinstance(token, type(self.dot)):
            return terms.THE_DOT
        raise Mismatch(f"a token cannot be {token!r}, only a dot, number, bool, string or tuple")

    def tuple_of(self, parts: Sequence[Value]) -> Value:
        if not parts or any(part.sort == DOT for part in parts):
            raise Mismatch("a tuple cannot be empty or hold a dot")
        return terms.record(self.sketch.record([part.sort for part in parts]), parts)

    def bind(self, name: str, sort: Sort) -> Value:
        if (name, sort) not in self._declared:
            self._declared[name, sort] = self.sketch.variable(name, sort, self.sketch.top.span)
        return self.variables.setdefault(name, self._declared[name, sort])

    def expression(self, text: str) -> Value:
        return self._value(ast.parse(text, mode="eval").body)

    def collection(self, text: str) -> Multiset:
        return self._tokens(ast.parse(text, mode="eval").body)

    def _name(self, name: str) -> Value:
        if name in self.variables:
            return self.variables[name]
        if name == "dot":
            return terms.THE_DOT
        if name not in self.known:
            raise Mismatch(f"`{name}` is no variable of an input arc, and no constant")
        value = self.constant(self.known[name])
        if value.sort not in (INT, FLOAT, BOOL):
            return value
        if (name, None) not in self._declared:
            span = self.sketch.top.span
            parameter = self.sketch.declare("parameter", name, span)
            self.sketch.parameters[parameter] = value.text, span
            self._declared[name, None] = Value(value.sort, parameter)
        return self._declared[name, None]

    def _value(self, node: ast.expr) -> Value:
        value = self._value
        match node:
            case ast.Constant():
                return self.constant(node.value)
            case ast.Name():
                return self._name(node.id)
            case ast.Tuple():
                return self.tuple_of([value(part) for part in node.elts])
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                operator = _ARITHMETIC[type(node.op)]
                return terms.arithmetic(operator, value(node.left), value(node.right))
            case ast.UnaryOp(op=ast.Not()):
                return terms.negation(value(node.operand))
            case ast.UnaryOp(op=ast.USub()):
                return terms.negative(value(node.operand))
            case ast.BoolOp():
                join = terms.all_of if isinstance(node.op, ast.And) else terms.any_of
                return join(map(value, node.values))
            case ast.IfExp():
                return terms.choice(value(node.test), value(node.body), value(node.orelse))
            case ast.Compare():
                pairs = zip(
                    node.ops, itertools.pairwise([node.left, *node.comparators]), strict=True
                )
                return terms.all_of(self._comparison(sign, *sides) for sign, sides in pairs)
            case ast.Subscript() if (index := value(node.slice).whole) is not None:
                whole = value(node.value)
                if -len(whole.sort.fields) <= index < len(whole.sort.fields):
                    return terms.part_of(whole, index)
            case ast.Call(func=ast.Name(id="len"), args=[ast.Name(id=name)]) if (
                name in self.flushed
            ):
                return multisets.held(self.flushed[name][0], terms.THE_DOT)
            case ast.Call(func=ast.Name(id=name), keywords=[]) if name in ("abs", "min", "max"):
                arguments = [value(argument) for argument in node.args]
                return terms.call(name, terms.common_sort(*arguments), *arguments)
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if (
                name in _FUNCTIONS
            ):
                return terms.call(
                    name, _FUNCTIONS[name], terms.expect(value(argument), INT, FLOAT, BOOL)
                )
        raise Mismatch(f"the net format has nothing like `{ast.unparse(node)}`")

    def _comparison(self, sign: ast.cmpop, left: ast.expr, right: ast.expr) -> Value:
        if isinstance(sign, ast.In | ast.NotIn):
            found = multisets.multiplicity(self._tokens(right), self._value(left))
            return terms.compare(">" if isinstance(sign, ast.In) else "==", found, terms.ZERO)
        if type(sign) not in _COMPARISONS:
            raise Mismatch("the net format has no `is`")
        return terms.compare(_COMPARISONS[type(sign)], self._value(left), self._value(right))

    def _tokens(self, node: ast.expr) -> Multiset:
        match node:
            case ast.List() | ast.Tuple():
                return tuple(Item(self._value(part)) for part in node.elts)
            case ast.BinOp(op=ast.Add()):
                return self._tokens(node.left) + self._tokens(node.right)
            case ast.BinOp(op=ast.Mult()):
                return multisets.scaled(self._tokens(node.left), self._value(node.right))
            case ast.Call(func=ast.Name(id="range"), args=[*ends]) if len(ends) in (1, 2):
                first, stop = [terms.ZERO, *map(self._value, ends)][-2:]
                token = Value(INT, multisets.loop_variable())
                return (Item(token, loops=((token.text, f"range({first.text}, {stop.text})"),)),)
            case ast.Name(id=name) if name in self.flushed:
                place, sort = self.flushed[name]
                if sort is None:
                    return ()
                if sort == DOT:
                    return multisets.plain(multisets.held(place, terms.THE_DOT))
                token = Value(sort, multisets.loop_variable())
                return (Item(token, loops=((token.text, place),)),)
        raise Mismatch(f"the net format has nothing like the tokens `{ast.unparse(node)}`")
