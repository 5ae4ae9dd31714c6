name: depot
description: Six stations run while they have a machine. Spare machines wait, and crews repair.
time_unit: h
parameters:
  stations: 6
  crews: 1      # repair crews
  spares: 0     # machines beyond one for each station
  mtbf: 40
  mttr: 8
places:
  sound: {tokens: stations + spares}
  broken:
transitions:
  fail:
    in: {sound: 1}
    out: {broken: 1}
    rate: min(count(sound), stations) / mtbf
  repair:
    in: {broken: 1}
    out: {sound: 1}
    delay: exponential(mean=mttr)
    servers: crews
measures:
  availability: time_average(min(count(sound), stations)) / stations
  outlay: 20 * crews + 6 * spares
  cost_rate: outlay + 600 * (1 - availability)
scenarios:
  worn: {mtbf: 25}   # after ten years
run: {until: 10500, warmup: 500, replications: 8}
optimise:
  minimise: cost_rate
  vary: {crews: [1, 4], spares: [0, 5]}
