# IWA Benchmark Simulation Model 2, as its operators would describe it. Data: bsm2_truth.csv.
name: BSM2
timezone: UTC
components: [COD, TN, TSS]

stages:
  primary: {}
  biology: {reacts: [TSS]}  # reactors and final settler
  thickener: {}
  digester:
    reacts: [TSS]
    retention: {outflow: digested_sludge, volume: 3400 m3}
  dewatering: {}

streams:
  influent: {to: primary}
  primary_effluent: {from: primary, to: biology}
  primary_sludge: {from: primary, to: digester}
  carbon_dose: {to: biology}
  off_gas: {from: biology, carries: [COD, TN]}
  effluent: {from: biology}
  waste_sludge: {from: biology, to: thickener}
  thickened_sludge: {from: thickener, to: digester}
  thickener_overflow: {from: thickener, to: primary}
  biogas: {from: digester, carries: [COD]}
  digested_sludge: {from: digester, to: dewatering}
  cake: {from: dewatering}
  reject_water: {from: dewatering, to: primary}

measured:
  influent.Q: m3/d
  effluent.Q: m3/d
  primary_sludge.Q: m3/d
  waste_sludge.Q: m3/d
  thickened_sludge.Q: m3/d
  thickener_overflow.Q: m3/d
  digested_sludge.Q: m3/d
  cake.Q: m3/d
  reject_water.Q: m3/d
  carbon_dose.Q: m3/d
  biogas.COD_load: kg/d
  influent.COD: mg/L
  influent.TN: mg/L
  influent.TSS: mg/L
  primary_effluent.COD: mg/L
  primary_effluent.TN: mg/L
  primary_effluent.TSS: mg/L
  effluent.COD: mg/L
  effluent.TN: mg/L
  effluent.TSS: mg/L
  primary_sludge.COD: mg/L
  primary_sludge.TN: mg/L
  primary_sludge.TSS: mg/L
  thickened_sludge.COD: mg/L
  thickened_sludge.TN: mg/L
  thickened_sludge.TSS: mg/L
  thickener_overflow.COD: mg/L
  thickener_overflow.TN: mg/L
  thickener_overflow.TSS: mg/L
  digested_sludge.COD: mg/L
  digested_sludge.TN: mg/L
  digested_sludge.TSS: mg/L
  reject_water.COD: mg/L
  reject_water.TN: mg/L
  reject_water.TSS: mg/L
  waste_sludge.TSS: mg/L
  cake.TSS: mg/L
