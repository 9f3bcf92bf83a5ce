format: 1
name: Milk-plant compressors, second unit repaired first
time_unit: h

parameters:
  lambda11: 0.00003868
  lambda12: 0.00003868
  lambda13: 0.00003868
  lambda21: 0.0007352
  lambda22: 0.0007352
  lambda23: 0.0007352
  alpha11: 0.006896
  alpha12: 0.000586
  alpha13: 0.04166
  alpha21: 0.0000983
  alpha22: 0.0001347
  alpha23: 0.00015873

activities:
  service1: exponential(rate=alpha11)
  repair1: exponential(rate=alpha12)
  replace1: exponential(rate=alpha13)
  service2: exponential(rate=alpha21)
  repair2: exponential(rate=alpha22)
  replace2: exponential(rate=alpha23)

initial: S0

states:
  S0: {status: up, label: 1 running; 2 on standby}
  S1: {status: up, label: 1 in service; 2 running}
  S2: {status: up, label: 1 in repair; 2 running}
  S3: {status: up, label: 1 in replace; 2 running}
  S4: {status: failed, label: 1 awaits service; 2 in service}
  S5: {status: failed, label: 1 awaits service; 2 in repair}
  S6: {status: failed, label: 1 awaits service; 2 in replace}
  S7: {status: failed, label: 1 awaits repair; 2 in service}
  S8: {status: failed, label: 1 awaits repair; 2 in repair}
  S9: {status: failed, label: 1 awaits repair; 2 in replace}
  S10: {status: failed, label: 1 awaits replace; 2 in service}
  S11: {status: failed, label: 1 awaits replace; 2 in repair}
  S12: {status: failed, label: 1 awaits replace; 2 in replace}

transitions:
  - {from: S0, to: S1, rate: lambda11}
  - {from: S0, to: S2, rate: lambda12}
  - {from: S0, to: S3, rate: lambda13}
  - {from: S1, to: S0, after: service1}
  - {from: S1, to: S4, rate: lambda21}
  - {from: S1, to: S5, rate: lambda22}
  - {from: S1, to: S6, rate: lambda23}
  - {from: S2, to: S0, after: repair1}
  - {from: S2, to: S7, rate: lambda21}
  - {from: S2, to: S8, rate: lambda22}
  - {from: S2, to: S9, rate: lambda23}
  - {from: S3, to: S0, after: replace1}
  - {from: S3, to: S10, rate: lambda21}
  - {from: S3, to: S11, rate: lambda22}
  - {from: S3, to: S12, rate: lambda23}
  - {from: S4, to: S1, after: service2}
  - {from: S5, to: S1, after: repair2}
  - {from: S6, to: S1, after: replace2}
  - {from: S7, to: S2, after: service2}
  - {from: S8, to: S2, after: repair2}
  - {from: S9, to: S2, after: replace2}
  - {from: S10, to: S3, after: service2}
  - {from: S11, to: S3, after: repair2}
  - {from: S12, to: S3, after: replace2}

measures:
  standby_ready: time(S0)
  busy_unit1: busy(service1, repair1, replace1)
  busy_unit2: busy(service2, repair2, replace2)

studies:  # that of the paper; the grids are illustrative
  - sweep:
      measure: [mtsf, availability]
      vary: {lambda12: 0.00001:0.0001:46, lambda22: [0.0003, 0.0007352, 0.0015]}
