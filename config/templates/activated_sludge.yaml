# Activated sludge: aeration tanks and final settlers, with return and waste sludge.
name: My plant
timezone: UTC  # such as Europe/Vienna or America/Chicago
tolerance: 5 %  # a smaller imbalance is charted, but not alerted
components: [P, TSS]  # balanced besides water

stages:
  aeration: {reacts: [TSS]}  # solids grow here, so they do not balance
  settler: {}
  underflow: {splitter: true}  # return and waste sludge have the same concentrations

# A stream without "from" comes from outside; one without "to" leaves the plant.
# List every stream, measured or not.
streams:
  influent: {to: aeration}
  mixed_liquor: {from: aeration, to: settler}
  effluent: {from: settler}
  settled_sludge: {from: settler, to: underflow}
  return_sludge: {from: underflow, to: aeration}
  waste_sludge: {from: underflow}

measured:
  influent.Q: m3/d
  effluent.Q: m3/d
  return_sludge.Q: m3/d
  waste_sludge.Q: m3/d
  influent.P: mg/L
  effluent.P: mg/L
  waste_sludge.P: mg/L
  mixed_liquor.TSS: g/L
  return_sludge.TSS: g/L
  waste_sludge.TSS: g/L
  effluent.TSS: mg/L
