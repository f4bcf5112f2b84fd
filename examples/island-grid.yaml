# The island of island.yaml, with a town at each end and two lines between them.
name: Island with its lines, 2030 (MW)
data: island-units.csv
profile: island-hours.csv
components:
  line: {capacity: 15, outage_rate: 0.01, copies: 2}
networks:
  served:
    source: plants
    sink: customers
    arcs:
      - [plants, coast, parallel(harbour) + wind]
      - [plants, inland, parallel(hills)]
      - [coast, customers, 0.7 * load]
      - [inland, customers, 0.3 * load]
    links:
      - [coast, inland, parallel(line)]
system: served
demand: load
