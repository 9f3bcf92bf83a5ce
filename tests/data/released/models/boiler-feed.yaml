format: 1
name: Boiler feed pumps with wear, a doubtful start and a contractor (illustrative values)
time_unit: h

parameters:
  fails_to_start: 0.02
  repairable: 0.7      # the share of breakdowns that need no new part
  worn_capacity: 0.8
  revenue: 1500        # an hour at full capacity
  wage: 80             # an hour of work
  call_out: 400
  part_price: 9000

equipment:
  pump:
    units: 2
    standby: cold
    switchover:
      failure_probability: fails_to_start
      repair: deterministic(2 h)
    common_cause:      # a blocked suction line stops both
      failure_rate: 0.05/year
      repair: deterministic(4 h)
    modes:
      worn:
        failure_rate: 2/year
        capacity: worn_capacity
        online: true
        worsens: {breakdown: 1/(200 h)}
        repair: exponential(mean=12 h)
      breakdown:
        failure_rate: 1/year
        repair:
          inspect: {time: deterministic(90 min), then: {fix: repairable, replace: 1 - repairable}}
          fix: lognormal(mean=10 h, cv=0.5)
          replace: uniform(1 day, 3 day)

crews:
  contractor:
    arrival: uniform(2 h, 6 h)

measures:
  call_outs: count(contractor)
  new_parts: count(pump.breakdown.replace)
  profit: revenue*capacity - wage*busy(contractor) - call_out*call_outs - part_price*new_parts
