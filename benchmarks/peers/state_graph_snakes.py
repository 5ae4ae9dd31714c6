"""The state graph of a net of benchmarks/nets in SNAKES.
Usage: state_graph_snakes.py philosophers|job-ring N; prints one line of JSON."""

import json
import sys
import time

from snakes.nets import Expression, MultiArc, PetriNet, Place, Transition, Value, Variable, dot


def philosophers(n):
    net, own, other = PetriNet("philosophers"), Variable("p"), Variable("f")
    for name in ("thinking", "forks", "has_left", "has_right", "eating"):
        net.add_place(Place(name, range(n) if name in ("thinking", "forks") else ()))
    right = f"(p + 1) % {n}"
    for name, source, target, fork in (
        ("left_first", "thinking", "has_left", own),
        ("right_first", "thinking", "has_right", other),
        ("then_right", "has_left", "eating", other),
        ("then_left", "has_right", "eating", own),
    ):
        net.add_transition(Transition(name, Expression(f"f == {right}") if fork is other else None))
        net.add_input(source, name, own)
        net.add_input("forks", name, fork)
        net.add_output(target, name, own)
    net.add_transition(Transition("finish"))
    net.add_input("eating", "finish", own)
    net.add_output("thinking", "finish", own)
    net.add_output("forks", "finish", MultiArc([own, Expression(right)]))
    return net


def job_ring(n):
    net = PetriNet("job-ring")
    for station in range(6):
        net.add_place(Place(f"s{station}", [dot] * (0 if station else n)))
    for station in range(6):
        net.add_transition(Transition(f"t{station}"))
        net.add_input(f"s{station}", f"t{station}", Value(dot))
        net.add_output(f"s{(station + 1) % 6}", f"t{station}", Value(dot))
    return net


def explore(net):
    """A plain search, as SNAKES's own StateGraph is slower."""
    places, transitions = net.place(), net.transition()

    def key():
        return tuple(frozenset(dict.items(place.tokens)) for place in places)

    began = time.process_time()
    seen, markings, edges = {key()}, [net.get_marking()], 0
    for marking in markings:
        net.set_marking(marking)
        for transition, mode in [(each, mode) for each in transitions for mode in each.modes()]:
            net.set_marking(marking)
            transition.fire(mode)
            edges += 1
            if (found := key()) not in seen:
                seen.add(found)
                markings.append(net.get_marking())
    return {"states": len(seen), "edges": edges, "seconds": time.process_time() - began}


if __name__ == "__main__":
    build = {"philosophers": philosophers, "job-ring": job_ring}[sys.argv[1]]
    print(json.dumps(explore(build(int(sys.argv[2])))))
