# The whole plant as one box: what comes in and what goes out.
name: My plant
timezone: UTC  # such as Europe/Vienna or America/Chicago
tolerance: 5 %  # a smaller imbalance is charted, but not alerted
components: [P]  # balanced besides water; phosphorus leaves only with water and sludge

stages:
  plant: {}

# A stream without "from" comes from outside; one without "to" leaves the plant.
streams:
  influent: {to: plant}
  effluent: {from: plant}
  sludge: {from: plant, carries: [P]}  # its water is too little to count

measured:
  influent.Q: m3/d
  effluent.Q: m3/d
  influent.P: mg/L
  effluent.P: mg/L
  sludge.P_load: kg/d
