name: depot <&"
description: Uses all that a trace can show - durations, moves, resets, reads, copies and each type.
time_unit: h
colours:
  Kind: [gear, motor]
  Truck: {id: int}
  Part: {truck: int, kind: Kind, age: float = 0, limit: float = inf, worn: bool = False}
  Job: {part: Part, número: int}
nets:
  bay:
    places:
      jobs: {colour: Job, port: in}
      spares: {colour: Part, port: out}
      free: {tokens: 1}
      busy: {colour: Job}
      log: {fusion: log}
    transitions:
      begin:
        in: {jobs: j, free: 1}
        out: {busy: j}
      finish:
        in: {busy: j}
        delay: uniform(1, 4)
        out: {free: 1, log: 2, spares: "j.part.replace(age=0, worn=False)"}
places:
  parked: {colour: Truck, tokens: Truck(id=i) for i in range(3)}
  fitted: {colour: Part, tokens: "Part(truck=i, kind=k) for i in range(3) for k in Kind"}
  jobs: {colour: Job}
  spares: {colour: Part}
  open: {tokens: 1}
  receipts: {colour: float}
  coins:
  bank:
  log: {fusion: log}
subnets:
  bay:
    net: bay
    copies: 2
    ports: {jobs: jobs, spares: spares}
transitions:
  drive:
    in: {parked: t}
    read: {open: 1}
    delay: exponential(mean=3)
    let: {hours: "uniform(1, 5)"}
    duration: hours
    move:
      - from: fitted
        to: fitted
        each: p
        where: p.truck == t.id
        as: p.replace(age=p.age + hours, worn=p.age > 6)
    out: {parked: t, receipts: hours, coins: 3}
  remove:
    in: {fitted: p}
    guard: p.worn
    out: {jobs: "Job(part=p, número=count(log))"}
  refit:
    in: {spares: p}
    out: {fitted: p}
    duration: 0.5
  audit:
    delay: 24
    move: [{from: receipts}, {from: log}, {from: coins, to: bank}]
run: {until: 120, replications: 2, seed: 5}
