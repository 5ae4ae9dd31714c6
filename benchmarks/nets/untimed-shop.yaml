name: untimed-shop
description: The machine shop with no times. It ends when every machine has had all its repairs.
parameters:
  machines: 100
  crews: 5
  rounds: 10        # repairs of each machine
colours:
  Machine: {id: int, repairs: int = 0}
places:
  up:
    colour: Machine
    tokens: Machine(id=i) for i in range(machines)
  down: {colour: Machine}
  in_repair: {colour: Machine}
  crew: {tokens: crews}
transitions:
  fail:
    in: {up: m}
    guard: m.repairs < rounds
    out: {down: m}
  start:
    in: {down: m, crew: 1}
    out: {in_repair: m}
  finish:
    in: {in_repair: m}
    out:
      up: m.replace(repairs=m.repairs + 1)
      crew: 1
measures:
  repairs: final(sum(m.repairs for m in up))
run: {until: 1}
