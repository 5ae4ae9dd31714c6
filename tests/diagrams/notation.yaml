name: notation
description: Every symbol that a diagram can show.
parameters: {lines: 2}
colours:
  Part: {id: int, age: float = 0}
nets:
  line:
    places:
      up: {tokens: 1}
      down:
      crew: {port: inout}
      orders: {port: out}
      spares: {fusion: store}
    transitions:
      fail:
        in: {up: 1}
        out: {down: 1, orders: 1}
        rate: 0.01
      repair:
        in: {down: 1, spares: 2, crew: 1}
        out: {up: 1, crew: 1}
        delay: uniform(1, 3)
places:
  fitters: {tokens: 3, description: Free to work.}
  orders: {capacity: 10}
  spares: {fusion: store, tokens: 12}
  open: {tokens: 1}
  new: {colour: Part, tokens: Part(id=i) for i in range(2)}
  old: {colour: Part}
subnets:
  line:
    net: line
    copies: lines
    ports: {crew: fitters, orders: orders}
transitions:
  buy:
    in: {orders: 2}
    read: {open: 1}
    inhibit: {spares: 5}
    out: {spares: 4}
    duration: 48
  inspect:
    guard: count(fitters) > 0
    delay: 168
    move:
      - {from: new, to: old, each: p, where: p.age > 9}
      - {from: orders}
  scrap:
    in: {old: p}
    priority: 2
