format: 1
name: Two wearing units in cold standby
time_unit: h

parameters:
  life_scale: 200
  life_shape: 2
  repair_time: 24
  revenue: 100       # for an hour of service
  repair_cost: 40    # for an hour of repair

activities:
  life: weibull(shape=life_shape, scale=life_scale)   # of whichever unit runs
  repair: lognormal(mean=repair_time, cv=0.5)

states:
  ready: {status: up, label: one unit runs; the other is ready}
  exposed: {status: up, label: one unit runs; the other is in repair}
  out: {status: failed, label: one unit is in repair; the other waits}

transitions:
  - {from: ready, to: exposed, after: life}
  - {from: exposed, to: ready, after: repair}
  - {from: exposed, to: out, after: life}
  - {from: out, to: exposed, after: repair}

measures:
  profit: revenue*availability - repair_cost*busy(repair)
