name: queue-min
description: Jobs come twice as fast as they are served, so the queue grows by one an hour. The least slack goes first.
time_unit: h
colours:
  Job: {slack: float}
places:
  queue: {colour: Job}
  server: {tokens: 1}
  in_service: {colour: Job}
transitions:
  arrive:
    out: {queue: "Job(slack=uniform(0, 1))"}
    rate: 2
  start:
    in: {queue: j, server: 1}
    pick: {min: j.slack}
    out: {in_service: j}
  finish:
    in: {in_service: j}
    out: {server: 1}
    delay: exponential(mean=1)
measures:
  length: final(count(queue))
  slack_served: average(start, j.slack)
run: {until: 1000000}
