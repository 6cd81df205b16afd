# Villez et al. (2020), problem 9: problem 8 with four pumped flows known, and the weights of table 2.
name: WWTP2, sludge management
components: [TSS]

stages:
  a: {}
  b: {}
  c: {}
  d: {}
  e: {splitter: true}
  f: {}
  g: {splitter: true}

streams:
  s1: {to: a}
  s2: {from: a, to: b}
  s3: {from: b, to: c}
  s4: {from: c, to: d}
  s5: {from: d, to: e}
  s6: {from: e, to: f}
  s7: {from: f}
  s8: {from: f, to: g}
  s9: {to: b}
  s10: {from: g}
  s11: {from: g, to: a}
  s12: {from: e, to: c}
  stored: {from: d, to: f, carries: [TSS]}  # solids that shift between reactor and settler

planning:
  candidates: all
  known: [s9.TSS, s9.Q, s10.Q, s11.Q, s12.Q]
  weights:
    observable:
      all: 0
      s1.Q: 1
      s1.TSS: 1
      s1.TSS_load: 1
      s4.TSS_load: 1
      s6.Q: 1
      s6.TSS: 1
      s7.Q: 1
      s7.TSS: 1
      s7.TSS_load: 1
      s8.TSS_load: 1
      s9.Q: 1
      s9.TSS: 1
      s9.TSS_load: 1
      s10.Q: 1
      s10.TSS: 1
      s11.Q: 1
      s12.Q: 1
