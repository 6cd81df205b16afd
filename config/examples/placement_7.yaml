# Villez et al. (2020), problem 7: a component that reacts in the MLE plant's reactor d and settler f.
name: WWTP2, reacting component
components: [N]

stages:
  a: {}
  b: {}
  c: {}
  d: {reacts: [N]}
  e: {splitter: true}
  f: {reacts: [N]}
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

planning:
  candidates: all
  known: [s9.N]
