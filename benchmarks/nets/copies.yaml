name: copies
description: Each component is a copy of one subnet. All share the repair crews.
time_unit: h
parameters:
  components: 1000
  crews: components // 10
nets:
  component:
    places:
      up: {tokens: 1}
      down:
      in_repair:
      crew: {port: inout}
    transitions:
      fail:
        in: {up: 1}
        out: {down: 1}
        delay: weibull(shape=1.5, scale=100)
      start:
        in: {down: 1, crew: 1}
        out: {in_repair: 1}
      finish:
        in: {in_repair: 1}
        out: {up: 1, crew: 1}
        delay: exponential(mean=8)
places:
  crew: {tokens: crews}
subnets:
  plant:
    net: component
    copies: components
    ports: {crew: crew}
measures:
  availability: time_average(sum(count(c.up) for c in plant) / components)
  repairs: sum(fired(c.finish) for c in plant)
run: {until: 21000, warmup: 1000}
