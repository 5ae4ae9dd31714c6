"""The machine shop in Cimba (Numba-compiled processes on a C engine), one worker thread.
Usage: machine_shop_cimba.py [MACHINES [UNTIL]]; prints one line of JSON."""

import json
import sys
import time

import cimba as cb

MACHINES = int(sys.argv[1]) if len(sys.argv) > 1 else 100
UNTIL = float(sys.argv[2]) if len(sys.argv) > 2 else 21000.0


class Shop(cb.Model):
    crews: cb.Resource = cb.Resource(capacity=max(1, MACHINES // 20))
    up_time: cb.Output[float]
    waited: cb.Output[float]
    starts: cb.Output[int]
    repairs: cb.Output[int]

    @cb.on_start
    def reset(self):
        self.up_time = self.waited = 0.0
        self.starts = self.repairs = 0

    @cb.process(copies=MACHINES)
    def machine(self):
        while True:
            life = cb.random.weibull(1.5, 100.0)
            self.up_time += min(life, UNTIL - cb.now())
            cb.hold(life)
            failed = cb.now()
            self.crews.acquire()
            self.waited += cb.now() - failed
            self.starts += 1
            cb.hold(cb.random.exponential(4.0))
            self.crews.release()
            self.repairs += 1


def simulate(until):
    shop = Shop()
    # Inside its window Cimba stores the crews' whole history, which costs time and memory.
    # The model keeps its own sums, so the run is declared as warm-up, where nothing is stored.
    experiment = cb.Experiment(shop, window=cb.Window(warmup=until, duration=1e-6), seed=1)
    began = time.process_time()
    results = experiment.run(workers=1, on_failure="raise")
    seconds = time.process_time() - began
    out = results[shop]
    return {
        "repairs": int(out.repairs[0, 0]),
        "seconds": seconds,
        "availability": float(out.up_time[0, 0]) / (MACHINES * until),
        "wait": float(out.waited[0, 0]) / max(1, int(out.starts[0, 0])),
    }


if __name__ == "__main__":
    simulate(1.0)  # compiles the model, so the timed run does not
    print(json.dumps(simulate(UNTIL)))
