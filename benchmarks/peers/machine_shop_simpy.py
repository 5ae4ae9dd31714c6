"""The machine shop in SimPy: one process a machine, the crews a FIFO Resource.
Usage: machine_shop_simpy.py [MACHINES [UNTIL]]; prints one line of JSON."""

import json
import random
import sys
import time

import simpy


def simulate(machines, until):
    rng = random.Random(1)
    weibull, exponential = rng.weibullvariate, rng.expovariate
    env = simpy.Environment()
    crews = simpy.Resource(env, capacity=max(1, machines // 20))
    up_time = waited = 0.0
    starts = repairs = 0

    def machine():
        nonlocal up_time, waited, starts, repairs
        timeout, request, release = env.timeout, crews.request, crews.release
        while True:
            life = weibull(100.0, 1.5)  # scale, shape
            now = env.now
            failed = now + life
            up_time += life if failed < until else until - now
            yield timeout(life)
            crew = request()
            yield crew
            waited += env.now - failed
            starts += 1
            yield timeout(exponential(0.25))  # rate
            release(crew)
            repairs += 1

    began = time.process_time()
    for _ in range(machines):
        env.process(machine())
    env.run(until=until)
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
