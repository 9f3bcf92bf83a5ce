format: 1
name: Two-unit centrifuge with minor and major faults and halts
time_unit: h

parameters:  # lambda1 is a value the paper plots; the others are illustrative
  lambda1: 0.005  # major fault
  lambda2: 0.02   # minor fault
  lambda3: 0.01   # a waiting minor fault turns major
  eta1: 0.05      # halt during a repair
  eta2: 0.03      # halt during a replacement
  a: 0.7          # share of major faults that can be repaired
  alpha1: 2
  beta1: 0.8
  beta2: 0.125
  gamma1: 0.05
  C0: 6000
  C1: 3500
  C2: 800
  C3: 1500
  C4: 4000
  C5: 5000

activities:
  minor_repair: exponential(rate=beta1)
  inspection: exponential(rate=alpha1)
  repair: exponential(rate=beta2)
  replacement: exponential(rate=gamma1)

initial: S0

states:
  S0: {status: up, label: running; standby ready}
  S1: {status: degraded, label: minor fault repaired on line}
  S2: {status: up, label: running; other unit inspected}
  S3: {status: up, label: running; other unit in repair}
  S4: {status: up, label: running; other unit being replaced}
  S5: {status: degraded, label: minor fault waits; other unit in repair}
  S6: {status: failed, label: major fault waits; other unit in repair}
  S7: {status: degraded, label: minor fault waits; other unit being replaced}
  S8: {status: failed, label: major fault waits; other unit being replaced}
  S9: {status: failed, tags: [halted], label: halted; other unit in repair}
  S10: {status: failed, tags: [halted], label: halted; other unit being replaced}

transitions:
  - {from: S0, to: S1, rate: lambda2}
  - {from: S0, to: S2, rate: lambda1}
  - {from: S1, to: S0, after: minor_repair}
  - {from: S2, to: {S3: a, S4: 1 - a}, after: inspection}
  - {from: S3, to: S0, after: repair}
  - {from: S3, to: S5, rate: lambda2, restart: [repair]}
  - {from: S3, to: S6, rate: lambda1}
  - {from: S4, to: S0, after: replacement}
  - {from: S4, to: S7, rate: lambda2, restart: [replacement]}
  - {from: S4, to: S8, rate: lambda1}
  - {from: S5, to: S1, after: repair}
  - {from: S5, to: S6, rate: lambda3}
  - {from: S5, to: S9, rate: eta1}
  - {from: S6, to: S2, after: repair}
  - {from: S7, to: S1, after: replacement}
  - {from: S7, to: S8, rate: lambda3}
  - {from: S7, to: S10, rate: eta2}
  - {from: S8, to: S2, after: replacement}
  - {from: S9, to: S1, after: repair}
  - {from: S10, to: S1, after: replacement}

measures:
  full_capacity: time(up)
  reduced_capacity: time(degraded)
  halted_time: time(halted)
  busy_inspection: busy(inspection)
  busy_repair: busy(minor_repair, repair)
  busy_replacement: busy(replacement)
  profit: >-
    C0*full_capacity + C1*reduced_capacity
    - C2*busy_inspection - C3*busy_repair - C4*busy_replacement - C5

studies:  # those of the paper
  - sweep: {measure: mtsf, vary: {lambda2: 0:0.2:41, lambda1: [0.005, 0.007, 0.009]}}
  - sweep: {measure: mtsf, vary: {lambda3: 0:0.1:41, lambda1: [0.005, 0.007, 0.009]}}
  - sweep: {measure: mtsf, vary: {eta1: 0:0.2:41, lambda1: [0.005, 0.007, 0.009]}}
  - sweep: {measure: full_capacity, vary: {lambda2: 0:0.2:41, lambda1: [0.005, 0.007, 0.009]}}
  - breakeven: {measure: profit, vary: {lambda2: 0:0.4, lambda1: [0.005, 0.007, 0.009]}}
  - breakeven: {measure: profit, vary: {C0: 4000:9000, lambda1: [0.005, 0.025, 0.045]}}
  - breakeven:
      measure: profit
      vary: {C1: 0:40000, lambda1: [0.005, 0.01, 0.015]}
    set: {C0: 5000}
