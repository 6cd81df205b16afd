# Villez et al. (2020), problem 3: a component that reacts in the small plant's reactor b and settler c.
name: WWTP1, reacting component
components: [N]

stages:
  a: {}
  b: {reacts: [N]}
  c: {reacts: [N]}
  d: {splitter: true}

streams:
  s1: {to: a}
  s2: {from: a, to: b}
  s3: {from: b, to: c}
  s4: {from: c}
  s5: {from: c, to: d}
  s6: {from: d, to: a}
  s7: {from: d}

planning:
  candidates: all
