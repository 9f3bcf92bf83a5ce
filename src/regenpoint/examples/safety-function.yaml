format: 1
name: A high-pressure trip with 2oo3 transmitters and 1oo2 valves (illustrative values)
time_unit: h

parameters:
  interval: 1 year   # of the proof test
  stroke: 3 month    # of the partial stroke test
  coverage: 0.6      # the share of a valve's hidden faults that a partial stroke can find
  beta: 0.05         # the share of hidden faults that have a common cause
  sensor_du: 3e-7    # dangerous undetected failures an hour
  sensor_dd: 1.2e-6  # dangerous detected failures an hour
  valve_du: 2e-6

# The process is stopped until a fault that a test has found is mended, so those repairs count as 0.
equipment:
  transmitter:
    units: 3
    need: 2
    standby: hot
    modes:
      undetected: {failure_rate: (1 - beta)*sensor_du, hidden: true, repair: 0}
      detected: {failure_rate: sensor_dd, repair: exponential(mean=8 h)}
    common_cause: {failure_rate: beta*sensor_du, hidden: true, repair: 0}
    test_every: interval
  logic: {failure_rate: 5e-7, repair: exponential(mean=8 h)}
  valve:
    units: 2
    standby: hot
    modes:
      stuck: {failure_rate: coverage*(1 - beta)*valve_du, hidden: true, test_every: stroke, repair: 0}
      leaks: {failure_rate: (1 - coverage)*(1 - beta)*valve_du, hidden: true, repair: 0}
    common_cause: {failure_rate: beta*valve_du, hidden: true, repair: 0}
    test_every: interval

systems:
  sensors: transmitter
  solver: logic
  final_elements: valve

fail_while_stopped: true  # nobody knows that the protection is gone, so nothing stops

measures:
  pfd: unavailability  # the mean probability of failure on demand
  risk_reduction: 1/pfd
