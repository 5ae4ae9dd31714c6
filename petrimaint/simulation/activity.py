"""How busy each place and transition is, by measures that are added to the net."""

from dataclasses import replace

from petrimaint.model import expressions as ex
from petrimaint.model.net import Measure, Net, Term
from petrimaint.model.types import FLOAT, INT
from petrimaint.results.portrait import Activity
from petrimaint.results.simulation import Simulation

# No name in a net holds a space.
_TOKENS, _FIRINGS, _LEVEL = "tokens {}", "firings {}", "level {}"
_MOST_LEVELS = 100
_TOP = ex.At(0)


def level_names(net: Net) -> list[str]:
    """The added measures to sample over time."""
    return [_LEVEL.format(place) for place in range(min(len(net.places), _MOST_LEVELS))]


def with_activity(net: Net) -> Net:
    """The net with the added measures. They draw nothing, so its runs stay as they are."""
    terms, measures = list(net.terms), list(net.measures)

    def value(term: Term, at: ex.At) -> ex.Expr:
        if term not in terms:
            terms.append(term)
        return ex.TermValue(FLOAT, terms.index(term), at)

    for number, place in enumerate(net.places):
        clauses, at = _every_copy(net, place.page)
        count = _summed(clauses, ex.Count(INT, ex.PlaceRef(number, at)))
        tokens = ex.Operation(FLOAT, "float", (count,))
        held = value(Term("integral", 0, (), tokens), _TOP)
        mean = ex.Operation(FLOAT, "/", (held, ex.Elapsed(FLOAT)))
        measures.append(Measure(_TOKENS.format(number), 0, mean))
        if number < _MOST_LEVELS:
            level = value(Term("final", 0, (), tokens), _TOP)
            measures.append(Measure(_LEVEL.format(number), 0, level))
    for number, transition in enumerate(net.transitions):
        clauses, at = _every_copy(net, transition.page)
        fired = value(Term("fired", transition.page, transition=number), at)
        measures.append(Measure(_FIRINGS.format(number), 0, _summed(clauses, fired)))
    return replace(net, terms=tuple(terms), measures=tuple(measures))


def split_activity(result: Simulation, net: Net) -> tuple[Simulation, Activity]:
    """From a simulation of `with_activity(net)`: the simulation of `net`, and the activity."""
    found, levels = result.estimates, level_names(net)
    curves = {curve.name: curve for curve in result.series}
    activity = Activity(
        tuple(found[_TOKENS.format(number)] for number in range(len(net.places))),
        tuple(found[_FIRINGS.format(number)] for number in range(len(net.transitions))),
        {number: curves.pop(name) for number, name in enumerate(levels) if name in curves},
    )
    measures = result.measures[: len(net.measures)]
    return replace(result, net=net, measures=measures, series=tuple(curves.values())), activity


def _every_copy(net: Net, page: int) -> tuple[tuple[ex.Clause, ...], ex.At]:
    clauses: list[ex.Clause] = []
    picks: tuple[tuple[int, ex.Expr], ...] = ()
    for above in net.lineage(page):
        if (copies := net.pages[above].copies) is not None:
            count = replace(copies, at=replace(copies.at, picks=picks))
            copy = ex.Variable(INT, f"copy_{above}")
            clauses.append(ex.Clause(copy, ex.Range(ex.Constant(INT, 0), count)))
            picks += ((above, copy),)
    return tuple(clauses), ex.At(page, picks)


def _summed(clauses: tuple[ex.Clause, ...], element: ex.Expr) -> ex.Expr:
    return ex.Aggregate(element.type, "sum", clauses, element) if clauses else element
