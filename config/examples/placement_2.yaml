# Villez et al. (2020), problem 2: flows and one conserved component on the small plant.
name: WWTP1, conserved component
components: [P]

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

planning:
  candidates: all
