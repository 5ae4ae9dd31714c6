name: repair-lines
description: >
  Lines of machines fail at rates of their own. One workshop shares its effort among all the failed
  machines. Six lines of nine give a million states.
parameters:
  lines: 6
  machines: 9
nets:
  line:
    places:
      up: {tokens: machines}
      down:
      waiting: {port: inout}
    transitions:
      fail:
        in: {up: 1}
        out: {down: 1, waiting: 1}
        rate: 0.005 * (index + 1) * count(up)
      repair:
        in: {down: 1, waiting: 1}
        out: {up: 1}
        rate: (1 + 0.1 * index) * count(down) / count(waiting)
places:
  waiting:
subnets:
  line: {net: line, copies: lines, ports: {waiting: waiting}}
measures:
  failed: time_average(count(waiting))
