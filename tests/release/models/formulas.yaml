name: Formulas whose last bits depend on the precision, in a tree that can be simplified
parameters: {l: 1e-4, T: 720}
time: [100, 1000]
gates:
  top: {or: [{or: [valve, relay]}, {and: [pump, fan]}, {and: [fan, pump, relay]}, again]}
  again: {and: [{or: [motor, cable]}, {or: [cable, motor]}, fan]}
events:
  valve: 1 - exp(-l * t / 7)
  relay: 1 - (1 - exp(-l * T)) / (l * T)
  pump: sqrt(l) * log(1 + t)
  fan: {rate: l ** 0.9}
  motor: {weibull: {scale: 5000, shape: 1.5}}
  cable: 0.02
