"""The machine shop in SimPN: a timed coloured Petri net of two events, with delays on tokens.
Usage: machine_shop_simpn.py [MACHINES [UNTIL]]; prints one line of JSON."""

import json
import random
import sys
import time

from simpn.simulator import SimProblem, SimToken


def simulate(machines, until):
    rng = random.Random(1)
    weibull, exponential = rng.weibullvariate, rng.expovariate
    net = SimProblem(debugging=False, binding_priority=SimProblem.PRIORITY_BINDING)
    up, in_repair, crew = (net.add_var(name) for name in ("up", "in_repair", "crew"))
    up_time = waited = 0.0
    starts = repairs = 0

    def new_life():
        nonlocal up_time
        life = weibull(100.0, 1.5)  # scale, shape
        up_time += min(life, max(0.0, until - net.clock))
        return life

    # A token in `up` becomes available when its machine fails, and places are sorted
    # by time, so `up` is the FIFO queue too. A token is (machine, time of failure).
    def start(machine, worker):
        nonlocal waited, starts
        waited += net.clock - machine[1]
        starts += 1
        return [SimToken((machine[0], worker), delay=exponential(0.25))]  # rate

    def finish(job):
        nonlocal repairs
        repairs += 1
        life = new_life()
        return [SimToken((job[0], net.clock + life), delay=life), SimToken(job[1])]

    net.add_event([up, crew], [in_repair], start)
    net.add_event([in_repair], [up, crew], finish)

    began = time.process_time()
    for i in range(machines):
        life = new_life()
        up.put((i, life), time=life)
    for i in range(max(1, machines // 20)):
        crew.put(i)
    net.simulate(until)
    seconds = time.process_time() - began
    return {
        "repairs": repairs,
        "seconds": seconds,
        "availability": up_time / (machines * until),
        "wait": waited / max(1, starts),
    }


if __name__ == "__main__":
    print(
        json.dumps(
            simulate(
                int(sys.argv[1]) if len(sys.argv) > 1 else 100,
                float(sys.argv[2]) if len(sys.argv) > 2 else 21000.0,
            )
        )
    )
