# Villez et al. (2020), problem 4: solids, stored in the small plant's reactor b or settler c.
name: WWTP1, solids
components: [TSS]

stages:
  a: {}
  b: {}
  c: {}
  d: {splitter: true}

streams:
  s1: {to: a}
  s2: {from: a, to: b}
  s3: {from: b, to: c}
  s4: {from: c}
  s5: {from: c, to: d}
  s6: {from: d, to: a}
  s7: {from: d}
  stored: {from: b, to: c, carries: [TSS]}  # solids that shift between reactor and settler

planning:
  candidates: all
