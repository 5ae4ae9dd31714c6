name: philosophers
description: Each takes the two forks beside him, either one first. n of them have 3 ** n states.
parameters: {n: 8}
places:
  thinking: {colour: int, tokens: i for i in range(n)}
  forks: {colour: int, tokens: i for i in range(n)}
  has_left: {colour: int}
  has_right: {colour: int}
  eating: {colour: int}
transitions:
  left_first: {in: {thinking: p, forks: p}, out: {has_left: p}}
  right_first: {in: {thinking: p, forks: (p + 1) % n}, out: {has_right: p}}
  then_right: {in: {has_left: p, forks: (p + 1) % n}, out: {eating: p}}
  then_left: {in: {has_right: p, forks: p}, out: {eating: p}}
  finish: {in: {eating: p}, out: {thinking: p, forks: [p, (p + 1) % n]}}
