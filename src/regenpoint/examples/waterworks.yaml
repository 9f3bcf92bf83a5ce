format: 1
name: A waterworks of 60 units and seven crews (illustrative values)
time_unit: h

parameters:
  streams: 4
  overhaul: 8000 h   # of running, for the main valve's actuator

equipment:           # these are repaired under contract, as soon as they fail
  actuator:
    life: weibull(shape=3, mean=25000 h)
    repair: lognormal(mean=30 h, cv=0.6)
    maintenance: {after_running: overhaul, time: deterministic(2 h)}
  main: {life: 'weibull(shape=1.5, mean=12 year)', repair: 'lognormal(mean=20 h, cv=0.8)'}
  controller: {units: 2, standby: hot, failure_rate: 0.3/year, repair: exponential(mean=6 h)}
  analyser: {units: 3, need: 2, standby: hot, failure_rate: 1/year, repair: exponential(mean=12 h)}
  lamp: {units: 8, need: 6, standby: hot, failure_rate: 0.8/year, repair: exponential(mean=24 h)}

systems:
  intake:
    equipment:
      screen: {units: 3, need: 2, standby: hot, failure_rate: 3/year, repair: exponential(mean=6 h)}
      pump: {units: 4, need: 3, standby: cold, failure_rate: 2/year, repair: 'lognormal(mean=30 h, cv=0.8)'}
    crews:
      fitter: {order: [pump, screen]}

  stream:
    copies: streams
    need: 3
    equipment:
      mixer: {failure_rate: 1/year, repair: exponential(mean=16 h)}
      doser: {units: 2, standby: cold, failure_rate: 4/year, repair: exponential(mean=5 h)}
      filter: {units: 4, need: 3, standby: hot, failure_rate: 2/year, repair: exponential(mean=20 h)}
    crews:
      operator: {order: [mixer, doser, filter], preempt: resume}

  delivery:
    equipment:
      pump: {units: 4, need: 3, standby: cold, failure_rate: 1.5/year, repair: 'lognormal(mean=40 h, cv=0.8)'}
    crews:
      fitter: {}

  power:
    equipment:
      feeder: {units: 2, standby: hot, failure_rate: 2/year, repair: exponential(mean=4 h)}
      transformer: {units: 2, standby: hot, failure_rate: 0.1/year, repair: exponential(mean=200 h)}
      diesel: {backs_up: mains, standby: 0.02, failure_rate: 1/(300 h), repair: exponential(mean=24 h)}
      switchboard: {failure_rate: 0.05/year, repair: exponential(mean=10 h)}
    systems:
      mains: feeder and transformer
    works_when: (mains or diesel) and switchboard
    crews:
      electrician: {order: [switchboard, feeder, diesel, transformer], preempt: resume}

fail_while_stopped: true

measures:
  hours_a_year: unavailability*(1 year)
