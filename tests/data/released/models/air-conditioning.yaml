format: 1
name: Central air conditioning (blower, two compressors, two water pumps)
time_unit: h

parameters:
  lambda_b: 0.04
  lambda_c: 0.002
  lambda_w: 0.001
  mu_b: 0.04
  mu_c: 0.05
  mu_w: 0.08
  K0: 4000
  K1: 100
  K2: 150
  K3: 50

activities:
  blower_repair: exponential(rate=mu_b)
  compressor_repair: exponential(rate=mu_c)
  pump_repair: exponential(rate=mu_w)

initial: S0

states:  # failed units, the one in repair first: B blower, C compressor, W water pump
  S0: {status: up, label: all good}
  S1: {status: up, label: C}
  S2: {status: up, label: W}
  S3: {status: failed, label: B}
  S4: {status: up, label: C W}
  S5: {status: failed, label: B C}
  S6: {status: failed, label: C C}
  S7: {status: up, label: W C}
  S8: {status: failed, label: B W}
  S9: {status: failed, label: W W}
  S10: {status: failed, label: W C W}
  S11: {status: failed, label: B C W}
  S12: {status: failed, label: C W C}
  S13: {status: failed, label: B W C}
  S14: {status: failed, label: W C W}

transitions:
  - {from: S0, to: S1, rate: lambda_c}
  - {from: S0, to: S2, rate: lambda_w}
  - {from: S0, to: S3, rate: lambda_b}
  - {from: S1, to: S0, after: compressor_repair}
  - {from: S1, to: S4, rate: lambda_w}
  - {from: S1, to: S5, rate: lambda_b}
  - {from: S1, to: S6, rate: lambda_c}
  - {from: S2, to: S0, after: pump_repair}
  - {from: S2, to: S7, rate: lambda_c}
  - {from: S2, to: S8, rate: lambda_b}
  - {from: S2, to: S9, rate: lambda_w}
  - {from: S3, to: S0, after: blower_repair}
  - {from: S4, to: S2, after: compressor_repair}
  - {from: S4, to: S10, rate: lambda_w}
  - {from: S4, to: S11, rate: lambda_b}
  - {from: S4, to: S12, rate: lambda_c}
  - {from: S5, to: S1, after: blower_repair}
  - {from: S6, to: S1, after: compressor_repair}
  - {from: S7, to: S1, after: pump_repair}
  - {from: S7, to: S12, rate: lambda_c}
  - {from: S7, to: S13, rate: lambda_b}
  - {from: S7, to: S14, rate: lambda_w}
  - {from: S8, to: S2, after: blower_repair}
  - {from: S9, to: S2, after: pump_repair}
  - {from: S10, to: S4, after: pump_repair}
  - {from: S11, to: S4, after: blower_repair}
  - {from: S12, to: S7, after: compressor_repair}
  - {from: S13, to: S7, after: blower_repair}
  - {from: S14, to: S4, after: pump_repair}

measures:
  busy_compressor: busy(compressor_repair)
  busy_blower: busy(blower_repair)
  busy_pump: busy(pump_repair)
  profit: K0*availability - K1*busy_compressor - K2*busy_blower - K3*busy_pump

studies:  # those of the paper
  - sweep: {measure: reliability, at: 0:100:51, vary: {lambda_b: [0.04, 0.05, 0.06]}}
  - sweep: {measure: [mtsf, profit], vary: {lambda_b: 0.01:0.1:46, lambda_c: [0.002, 0.005, 0.008]}}
  - transient: {measure: profit, at: 0:100:51}
