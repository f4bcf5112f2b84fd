name: Three rival ways to a rare failure
gates:
  top: {or: [{and: [a1, a2, a3]}, {atleast: 4, of: [b1, b2, b3, b4, b5]}, {and: [c, {not: a1}, b1]}]}
events:
  a1: 1e-3
  a2: 2e-4
  a3: 1 - exp(-5e-4)
  b1: 2e-3
  b2: 2e-3
  b3: 3e-3
  b4: 3e-3
  b5: 1e-3
  c: 4e-8
