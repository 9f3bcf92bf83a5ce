# These states are those of the plant with pumps = 3.
format: 1
name: Pump station with one fitter (illustrative values)
time_unit: h

parameters:
  revenue: 900
  wage: 60
  call_out: 250
  pump_capital: 4

activities:
  pump_seal: lognormal(mean=6, cv=0.6)
  pump_bearing: weibull(shape=1.8, mean=40)
  controller: deterministic(3)

initial: S0

states:
  S0: {status: up, label: all good}
  S1: {status: up, label: "pump: seal in repair"}
  S2: {status: up, label: "pump: bearing in repair"}
  S3: {status: failed, label: controller in repair}
  S4: {status: failed, label: "pump: seal in repair; pump: seal waits"}
  S5: {status: failed, label: "pump: seal in repair; pump: bearing waits"}
  S6: {status: failed, label: "controller in repair; pump: seal interrupted", suspended: [pump_seal]}
  S7: {status: failed, label: "pump: bearing in repair; pump: seal waits"}
  S8: {status: failed, label: "pump: bearing in repair; pump: bearing waits"}
  S9: {status: failed, label: "controller in repair; pump: bearing interrupted", suspended: [pump_bearing]}

transitions:
  - {from: S0, to: S1, rate: 0.1*(1/700) + 2*(1/700), count: [n_fitter]}
  - {from: S0, to: S2, rate: 0.1*(1/2500) + 2*(1/2500), count: [n_fitter]}
  - {from: S0, to: S3, rate: 1/9000, count: [n_fitter]}
  - {from: S1, to: S4, rate: 2*(1/700)}
  - {from: S1, to: S5, rate: 2*(1/2500)}
  - {from: S1, to: S6, rate: 1/9000}
  - {from: S1, to: S0, after: pump_seal, count: [n_pump_seal]}
  - {from: S2, to: S7, rate: 2*(1/700)}
  - {from: S2, to: S8, rate: 2*(1/2500)}
  - {from: S2, to: S9, rate: 1/9000}
  - {from: S2, to: S0, after: pump_bearing}
  - {from: S3, to: S0, after: controller}
  - {from: S4, to: S1, after: pump_seal, count: [n_pump_seal]}
  - {from: S5, to: S2, after: pump_seal, count: [n_pump_seal]}
  - {from: S6, to: S1, after: controller}
  - {from: S7, to: S1, after: pump_bearing}
  - {from: S8, to: S2, after: pump_bearing}
  - {from: S9, to: S2, after: controller}

measures:
  seal_jobs: count(n_pump_seal)
  call_outs: count(n_fitter)
  workload: busy(pump_seal, pump_bearing, controller)
  profit: revenue*availability - wage*workload - call_out*call_outs - pump_capital*3
