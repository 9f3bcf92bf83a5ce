format: 1
name: Milk-plant compressors, second unit repaired first, as a plant
time_unit: h

equipment:
  first:
    modes:
      service: {failure_rate: 0.00003868, repair: exponential(rate=0.006896)}
      repair: {failure_rate: 0.00003868, repair: exponential(rate=0.000586)}
      replace: {failure_rate: 0.00003868, repair: exponential(rate=0.04166)}
  second:
    backs_up: first
    standby: cold
    modes:
      service: {failure_rate: 0.0007352, repair: exponential(rate=0.0000983)}
      repair: {failure_rate: 0.0007352, repair: exponential(rate=0.0001347)}
      replace: {failure_rate: 0.0007352, repair: exponential(rate=0.00015873)}

works_when: first or second

crews:
  fitter: {order: [second, first], preempt: restart}

measures:
  busy_unit1: busy(first)
  busy_unit2: busy(second)
