# A made-up island. Its year of load and wind is synthetic.
name: Island, 2030 (MW)
data: island-units.csv
profile: island-hours.csv
system: parallel(harbour, hills)
demand: load - wind
