format: 1
name: Two-unit oil delivery with partial failures and a second line
time_unit: h

parameters:  # C1, C4 and C5 are in the range the paper plots; the others are illustrative
  lambda: 0.002   # outright failure
  lambda1: 0.003  # normal to partial failure
  lambda2: 0.02   # partial to complete failure
  p: 0.8          # a failed unit can be repaired
  p1: 0.9         # the switch to the second line works
  p2: 0.6         # a partial failure can be repaired on line
  alpha1: 0.1
  alpha2: 0.04
  alpha3: 0.2
  alpha4: 0.25
  beta: 4
  beta1: 2
  C0: 100
  C1: 850
  C2: 600
  C3: 2000
  C4: 1000
  C5: 5000
  C6: 3000
  C7: 300

activities:
  repair: exponential(rate=alpha1)
  replacement: exponential(rate=alpha2)
  offline_repair: exponential(rate=alpha3)
  online_repair: exponential(rate=alpha4)
  inspection: exponential(rate=beta1)
  valve_change: exponential(rate=beta)

initial: S0

states:
  S0: {status: up, label: running; standby ready}
  S1: {status: up, label: running; other unit in repair}
  S2: {status: up, label: running; other unit being replaced}
  S3: {status: up, label: partial failure inspected; standby ready}
  S4: {status: failed, label: repair; a repair waits}
  S5: {status: failed, suspended: [repair], label: valve change; a repair waits}
  S6: {status: failed, label: repair; a replacement waits}
  S7: {status: failed, suspended: [repair], label: valve change; a replacement waits}
  S8: {status: up, suspended: [repair], label: partial failure inspected}
  S9: {status: failed, label: replacement; a repair waits}
  S10: {status: failed, suspended: [replacement], label: valve change; a repair waits}
  S11: {status: failed, label: replacement; a replacement waits}
  S12: {status: failed, suspended: [replacement], label: valve change; a replacement waits}
  S13: {status: up, suspended: [replacement], label: partial failure inspected}
  S14: {status: up, label: on-line repair; standby ready}
  S15: {status: up, label: running; other unit in off-line repair}
  S16: {status: up, tags: [second_line], label: repair; a repair waits}
  S17: {status: up, tags: [second_line], label: repair; a replacement waits}
  S18: {status: up, suspended: [repair], label: on-line repair}
  S19: {status: down, suspended: [repair], label: off-line repair}
  S20: {status: up, tags: [second_line], label: replacement; a repair waits}
  S21: {status: up, tags: [second_line], label: replacement; a replacement waits}
  S22: {status: up, suspended: [replacement], label: on-line repair}
  S23: {status: down, suspended: [replacement], label: off-line repair}
  S24: {status: up, label: off-line repair; a partial failure waits}
  S25: {status: failed, label: off-line repair; a repair waits}
  S26: {status: failed, label: off-line repair; a replacement waits}

transitions:
  - {from: S0, to: {S1: p, S2: 1 - p}, rate: lambda, count: [visit]}
  - {from: S0, to: S3, rate: lambda1, count: [visit]}
  - {from: S1, to: S0, after: repair}
  - {from: S1, to: {S4: 1 - p1, S5: p1}, rate: lambda*p}
  - {from: S1, to: {S6: 1 - p1, S7: p1}, rate: lambda*(1 - p)}
  - {from: S1, to: S8, rate: lambda1}
  - {from: S2, to: S0, after: replacement}
  - {from: S2, to: {S9: 1 - p1, S10: p1}, rate: lambda*p}
  - {from: S2, to: {S11: 1 - p1, S12: p1}, rate: lambda*(1 - p)}
  - {from: S2, to: S13, rate: lambda1}
  - {from: S3, to: {S14: p2, S15: 1 - p2}, after: inspection}
  - {from: S4, to: S1, after: repair}
  - {from: S5, to: S16, after: valve_change}
  - {from: S6, to: S2, after: repair}
  - {from: S7, to: S17, after: valve_change}
  - {from: S8, to: {S18: p2, S19: 1 - p2}, after: inspection}
  - {from: S9, to: S1, after: replacement}
  - {from: S10, to: S20, after: valve_change}
  - {from: S11, to: S2, after: replacement}
  - {from: S12, to: S21, after: valve_change}
  - {from: S13, to: {S22: p2, S23: 1 - p2}, after: inspection}
  - {from: S14, to: S0, after: online_repair}
  - {from: S15, to: S0, after: offline_repair}
  - {from: S15, to: {S25: p, S26: 1 - p}, rate: lambda}
  - {from: S15, to: S24, rate: lambda1}
  - {from: S16, to: S1, after: repair}
  - {from: S17, to: S2, after: repair}
  - {from: S18, to: S1, after: online_repair}
  - {from: S19, to: S1, after: offline_repair}
  - {from: S20, to: S1, after: replacement}
  - {from: S21, to: S2, after: replacement}
  - {from: S22, to: S2, after: online_repair}
  - {from: S23, to: S2, after: offline_repair}
  - {from: S24, to: S3, after: offline_repair}
  - {from: S24, to: {S25: p, S26: 1 - p}, rate: lambda2}
  - {from: S25, to: S1, after: offline_repair}
  - {from: S26, to: S2, after: offline_repair}

measures:
  busy_repair: busy(repair, online_repair, offline_repair)
  busy_replacement: busy(replacement)
  busy_inspection: busy(inspection)
  visits: count(visit)
  replacements: count(replacement)
  on_second_line: time(second_line)
  down_time: time(down)
  profit: >-
    C0*availability - C1*busy_repair - C2*busy_replacement - C3*replacements
    - C4*visits - C5*on_second_line - C6*down_time - C7*busy_inspection

studies:  # those of the paper
  - sweep: {measure: mtsf, vary: {lambda2: 0:0.2:41, lambda1: [0.003, 0.006, 0.009]}}
  - breakeven: {measure: profit, vary: {C0: 20:70, C5: [5000, 10000, 15000]}}
  - breakeven: {measure: profit, vary: {C4: 12000:14000, C1: [850, 875, 900]}}
