backed-up-train:
  expected: {unavailability: 0.00207138948471}
  plant:
    time_unit: h
    equipment:
      motor: {failure_rate: 0.001, repair: exponential(mean=20)}
      pump: {failure_rate: 0.0001, repair: exponential(mean=20)}
      diesel:
        backs_up: train
        standby: cold
        failure_rate: 0.005
        repair: exponential(mean=20)
        switchover: {failure_probability: 0.1}
    systems: {train: motor and pump}
    works_when: train or diesel

bottleneck:
  expected: {output: 74.8571903089}
  plant:
    time_unit: h
    equipment:
      power: {failure_rate: 0.001, repair: 'lognormal(mean=30, cv=1)'}
      well: {failure_rate: 0.001, repair: 'lognormal(mean=30, cv=1)', units: 2, need: 2, output: 55}
      big: {failure_rate: 0.001, repair: 'lognormal(mean=30, cv=1)', output: 70}
      small: {failure_rate: 0.001, repair: 'lognormal(mean=30, cv=1)', output: 45}
    delivers: power * min(well, big + small)
    demand: [60, 100]
    fail_while_stopped: true

day-shift:
  expected: {unavailability: 0.00133638157162}
  plant:
    time_unit: h
    equipment:
      pump: {units: 2, standby: cold, failure_rate: 0.002, repair: exponential(mean=6)}
    crews:
      fitter: {shifts: '08:00-16:00'}

generation:
  expected: {shortfall_probability: 0.00834160682081, output: 184.906021057}
  plant:
    time_unit: h
    equipment:
      g0: {units: 2, need: 2, output: 40, failure_rate: 1/(1460), repair: exponential(mean=4380/97)}
      g1: {units: 1, need: 1, output: 10, failure_rate: 1/(2190), repair: exponential(mean=2190/49)}
      g2: {units: 1, need: 1, output: 20, failure_rate: 1/(1752), repair: exponential(mean=584/13)}
      g3: {units: 2, need: 2, output: 5, failure_rate: 1/(4380), repair: exponential(mean=1460/33)}
      g4: {units: 1, need: 1, output: 40, failure_rate: 1/(2920), repair: exponential(mean=2920/49)}
      g5: {units: 4, need: 4, output: 20, failure_rate: 1/(3650), repair: exponential(mean=10950/197)}
    delivers: g0 + g1 + g2 + g3 + g4 + g5
    demand: 185
    fail_while_stopped: true

half-trains:
  expected: {production_availability: 0.997662318076, unavailability: 7.54090943368e-05}
  plant:
    time_unit: h
    equipment:
      train: {units: 3, need: 2, standby: cold, output: 50, failure_rate: 0.001, repair: exponential(mean=50)}
    delivers: train
    demand: 100

hipps:
  expected: {unavailability: 0.0125264656093}
  plant:
    time_unit: h
    equipment:
      PSH: {units: 3, need: 2, standby: hot, failure_rate: 7e-7, common_cause: 3.5e-08, hidden: true, test_every: 720, repair: 0}
      logic: {failure_rate: 1e-6, repair: exponential(rate=0.1)}
      SDV1: {failure_rate: 4.1e-06, hidden: true, test_every: 2160, repair: 0}
      SDV2: {failure_rate: 4.1e-06, hidden: true, test_every: 2160, repair: 0}
      SV1: {failure_rate: 2.6e-06, hidden: true, test_every: 1440, repair: 0}
      SV2: {failure_rate: 2.6e-06, hidden: true, test_every: 1440, repair: 0}
    fail_while_stopped: true

long-test:
  expected: {unavailability: 0.0113172326774}
  plant:
    time_unit: h
    equipment:
      valve:
        failure_rate: 2.5e-06
        hidden: true
        test_every: 8760
        repair: 0
        test: {time: deterministic(4)}
    fail_while_stopped: true

minimal-repair:
  expected: {failure_frequency: 0.0010951569725, availability: 0.973472864444}
  plant:
    time_unit: h
    equipment:
      kiln:
        life: weibull(shape=3, scale=2000)
        repair: exponential(mean=10)
        renews: nothing
        maintenance: {after_running: 3000, time: deterministic(48)}

missed-faults:
  expected: {unavailability: 0.0132455021579}
  plant:
    time_unit: h
    equipment:
      valve:
        failure_rate: 2.5e-06
        hidden: true
        test_every: 8760
        repair: 0
        test: {finds: 0.9}
    fail_while_stopped: true

partial-stroke:
  expected: {unavailability: 0.0204569216648}
  plant:
    time_unit: h
    equipment:
      valve:
        modes:
          stuck: {failure_rate: 2.25e-06, hidden: true, test_every: 8760, repair: 0}
          leaks: {failure_rate: 2.5e-07, hidden: true, test_every: 87600, repair: 0}
    fail_while_stopped: true

safety-function:
  expected: {unavailability: 0.0133072940496}
  plant:
    time_unit: h
    parameters: {T: 8760}
    equipment:
      sensor:
        units: 3
        need: 2
        standby: hot
        modes:
          DU: {failure_rate: 0.8*2.5e-7, hidden: true, repair: exponential(mean=8)}
          DD: {failure_rate: 0.9*2.25e-6, repair: exponential(mean=8)}
        common_cause: {failure_rate: 0.2*2.5e-7, hidden: true, repair: exponential(mean=8)}
        test_every: T
      logic:
        units: 2
        standby: hot
        modes:
          DU: {failure_rate: 0.98*5e-8, hidden: true, repair: exponential(mean=8)}
          DD: {failure_rate: 0.99*4.95e-6, repair: exponential(mean=8)}
        common_cause: {failure_rate: 0.02*5e-8, hidden: true, repair: exponential(mean=8)}
        test_every: T
      vent:
        modes:
          DU: {failure_rate: 1e-6, hidden: true, repair: exponential(mean=8)}
          DD: {failure_rate: 1.5e-06, repair: exponential(mean=8)}
        test_every: T
      shutoff:
        modes:
          DU: {failure_rate: 2e-6, hidden: true, repair: exponential(mean=8)}
          DD: {failure_rate: 3e-6, repair: exponential(mean=8)}
        test_every: T
    fail_while_stopped: true

shelf:
  expected: {unavailability: 1.31625709134e-05}
  plant:
    time_unit: h
    equipment:
      pump: {failure_rate: 0.0005, repair: 0, uses: seals}
    stocks:
      seals: {size: 5, lead_time: 'lognormal(mean=1000, cv=0.6)'}

shelf-and-swap:
  expected: {unavailability: 0.0162570922578, on_order: 0.491871453871}
  plant:
    time_unit: h
    equipment:
      pump: {failure_rate: 0.0005, repair: exponential(mean=8), uses: seals}
    stocks:
      seals: {size: 2, lead_time: exponential(mean=1000)}
    measures: {on_order: busy(seals)}

slow-start:
  expected: {unavailability: 0.0196078431373}
  plant:
    time_unit: h
    equipment:
      furnace: {failure_rate: 0.001, repair: 'lognormal(mean=8, cv=1)'}
    restart_time: deterministic(12)

staggered-tests:
  expected: {unavailability: 9.86164150124e-05}
  plant:
    time_unit: h
    equipment:
      valve:
        failure_rate: 2.5e-06
        hidden: true
        test_every: 8760
        repair: 0
        units: 2
        standby: hot
        test: {stagger: true}
    fail_while_stopped: true

storm:
  expected: {unavailability: 0.00177846691853}
  plant:
    time_unit: h
    equipment:
      line: {failure_rate: 0.001, repair: exponential(mean=20)}
      cable: {failure_rate: 0.002, repair: exponential(mean=20)}
    works_when: line or cable
    common_causes:
      storm:
        failure_rate: 0.0001
        hits: [line, cable]

tank:
  expected: {unavailability: 0.00481373539454, failure_frequency: 0.000601716924318}
  plant:
    time_unit: h
    equipment:
      pump: {failure_rate: 0.001, repair: exponential(mean=8)}
    ride_through: 4

trip-leaves-wear:
  expected: {unavailability: 0.0108803165183, bearings: 4.94559841741e-05}
  plant:
    time_unit: h
    equipment:
      compressor:
        modes:
          trip: {failure_rate: 0.001, repair: exponential(mean=1), renews: mode}
          bearing: {life: 'weibull(shape=3, mean=20000)', repair: exponential(mean=200)}
    measures: {bearings: count(compressor.bearing)}

turnaround:
  expected: {unavailability: 0.016349722924}
  plant:
    time_unit: h
    equipment:
      reactor: {failure_rate: 0.0001, repair: exponential(mean=20)}
    turnaround: {every: 35040, time: deterministic(504)}
