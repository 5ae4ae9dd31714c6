name: job-ring
description: n jobs go round six stations, in (n + 5)! / (n! 5!) states. No token has a colour.
parameters: {n: 12}
places: {s0: {tokens: n}, s1: , s2: , s3: , s4: , s5: }
transitions:
  t0: {in: {s0: 1}, out: {s1: 1}}
  t1: {in: {s1: 1}, out: {s2: 1}}
  t2: {in: {s2: 1}, out: {s3: 1}}
  t3: {in: {s3: 1}, out: {s4: 1}}
  t4: {in: {s4: 1}, out: {s5: 1}}
  t5: {in: {s5: 1}, out: {s0: 1}}
