format: 1
name: Two shutdown valves with hidden failures and a proof test (illustrative values)
time_unit: h

parameters:
  interval: 6 month
  lambda: 0.03/year    # dangerous undetected failures of one valve
  beta: 0.05           # the share of them that have a common cause

equipment:
  valve:
    units: 2
    need: 1
    standby: hot
    failure_rate: (1 - beta)*lambda
    hidden: true
    repair: exponential(mean=8 h)
    common_cause: {failure_rate: beta*lambda}
    test_every: interval

fail_while_stopped: true  # nobody knows that the protection is gone, so nothing stops

measures:
  pfd: unavailability  # the mean probability of failure on demand
  tests_a_year: count(valve.test)*(1 year)
  repairs_a_year: count(valve)*(1 year)
