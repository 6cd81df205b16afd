# Villez et al. (2020), problem 8: solids, stored in the MLE plant's reactor d or settler f.
name: WWTP2, solids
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
  known: [s9.TSS]
