"""The untimed machine shop in SNAKES, played until nothing is enabled.
Usage: untimed_shop_snakes.py [MACHINES [ROUNDS]]; prints one line of JSON."""

import json
import random
import sys
import time

from snakes.nets import Expression, PetriNet, Place, Transition, Tuple, Value, Variable, dot


def build(machines, rounds):
    net = PetriNet("untimed-shop")
    net.globals["rounds"] = rounds
    net.add_place(Place("up", [(i, 0) for i in range(machines)]))
    net.add_place(Place("down"))
    net.add_place(Place("in_repair"))
    net.add_place(Place("crew", [dot] * max(1, machines // 20)))
    machine = Tuple([Variable("i"), Variable("repairs")])

    net.add_transition(Transition("fail", Expression("repairs < rounds")))
    net.add_input("up", "fail", machine)
    net.add_output("down", "fail", machine)

    net.add_transition(Transition("start"))
    net.add_input("down", "start", machine)
    net.add_input("crew", "start", Value(dot))
    net.add_output("in_repair", "start", machine)

    net.add_transition(Transition("finish"))
    net.add_input("in_repair", "finish", machine)
    net.add_output("up", "finish", Expression("(i, repairs + 1)"))
    net.add_output("crew", "finish", Value(dot))
    return net


def play(machines, rounds):
    net, rng, firings = build(machines, rounds), random.Random(1), 0
    transitions = net.transition()
    began = time.process_time()
    while True:
        # The first enabled one in a random order is a fair draw, and spares the other searches.
        rng.shuffle(transitions)
        for transition in transitions:
            if modes := transition.modes():
                transition.fire(modes[0])
                firings += 1
                break
        else:
            break
    seconds = time.process_time() - began
    repairs = sum(repairs for _, repairs in net.place("up"))
    return {"firings": firings, "seconds": seconds, "repairs": repairs}


if __name__ == "__main__":
    machines = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    print(json.dumps(play(machines, int(sys.argv[2]) if len(sys.argv) > 2 else 10)))
