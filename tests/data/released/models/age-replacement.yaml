format: 1
name: Age replacement of a wearing part
time_unit: h

parameters:
  T: 500             # the age at which a part that still works is replaced
  swap: 0.000001     # the time that a replacement takes: negligible
  failure_cost: 5
  planned_cost: 1

activities:
  life: weibull(shape=2.5, scale=1000)
  age_limit: deterministic(T)
  replacement: exponential(mean=swap)

states:
  running: {status: up, label: the part wears}
  broken: {status: failed, label: replaced after a failure}
  planned: {status: down, label: replaced at the age limit}

transitions:
  - {from: running, to: broken, after: life}
  - {from: running, to: planned, after: age_limit}
  - {from: broken, to: running, after: replacement}
  - {from: planned, to: running, after: replacement}

measures:
  cost_rate: failure_cost*count(life) + planned_cost*count(age_limit)
