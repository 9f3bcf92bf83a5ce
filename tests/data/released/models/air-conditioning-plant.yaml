format: 1
name: Central air conditioning, as a plant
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

equipment:
  blower:
    failure_rate: lambda_b
    repair: exponential(rate=mu_b)
  compressor:
    units: 2
    standby: cold
    failure_rate: lambda_c
    repair: exponential(rate=mu_c)
  pump:
    units: 2
    standby: cold
    failure_rate: lambda_w
    repair: exponential(rate=mu_w)

crews:
  fitter: {order: critical_first, preempt: restart}

measures:
  busy_compressor: busy(compressor)
  busy_blower: busy(blower)
  busy_pump: busy(pump)
  profit: K0*availability - K1*busy_compressor - K2*busy_blower - K3*busy_pump
