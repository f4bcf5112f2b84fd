# A fuel store. The systems share their power supply, so their failures are not independent.
name: Tank farm
time_unit: year

event_trees:
  overfill:
    label: A tank is filled past its high level
    frequency: 0.2 /year
    sequences:
      stopped: {succeeds: [no_shutoff], end_state: safe}
      held: {fails: [no_shutoff], succeeds: [bund_leaks], end_state: spill}
      escapes: {fails: [no_shutoff, bund_leaks], link: pool}

  pipe_break:
    label: A transfer line breaks
    frequency: 0.003 /year
    sequences:
      isolated: {succeeds: [no_shutoff], end_state: spill}
      runs_on: {fails: [no_shutoff], link: pool}

  # It has no frequency, so it is reached only through the links above.
  pool:
    label: Fuel lies outside the bund
    sequences:
      unlit: {succeeds: [ignition], end_state: spill}
      put_out: {fails: [ignition], succeeds: [no_foam], end_state: spill}
      burns: {fails: [ignition, no_foam], end_state: fire}

gates:
  no_shutoff: {label: The flow is not stopped, or: [no_power, no_signal, valve]}
  no_signal: {and: [sensor_a, sensor_b]}
  no_foam: {label: No foam reaches the fire, or: [foam_tank, no_water]}
  no_water: {and: [diesel_pump, {or: [electric_pump, no_power]}]}
  no_power: {and: [grid, generator]}

events:
  sensor_a: 0.02
  sensor_b: 0.02
  valve: 0.004
  grid: 0.05
  generator: 0.03
  bund_leaks: {label: The bund does not hold, probability: 0.05}
  ignition: {label: The pool ignites, probability: 0.1}
  foam_tank: 0.005
  diesel_pump: 0.04
  electric_pump: 0.01
