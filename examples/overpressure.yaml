# A safety function of a process plant. Two of three pressure transmitters make a logic solver
# close two valves in series. The numbers are an illustration, not those of any real product.
name: Overpressure protection of a separator
time: 5 years
data: overpressure.csv

top: no_shutdown
gates:
  no_shutdown:
    label: The inlet stays open on high pressure
    or: [no_signal, logic_solver, no_closure]
  no_signal:
    label: High pressure is not detected
    atleast: 2
    of: [transmitter_a, transmitter_b, transmitter_c]
  no_closure:
    label: Neither valve closes
    and: [line_1, line_2]
  line_1: {label: The first valve stays open, or: [solenoid_1, valve_1]}
  line_2: {label: The second valve stays open, or: [solenoid_2, valve_2]}
