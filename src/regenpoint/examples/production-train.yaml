format: 1
name: Gas compression with two trains, spare seals and a weekday crew (illustrative values)
time_unit: h

parameters:
  seals_held: 1
  price: 40        # a tonne
  holding: 1.5     # a seal an hour
  seal_price: 30000

equipment:
  separator: {output: 120, failure_rate: 0.5/year, repair: exponential(mean=12 h)}
  compressor:
    units: 2
    need: 2        # both run, and either alone gives its own output
    output: 55
    modes:
      trip: {failure_rate: 6/year, repair: exponential(mean=2 h)}
      seal: {failure_rate: 1/year, repair: exponential(mean=16 h), uses: seals}

delivers: min(separator, compressor)
demand: 100        # tonnes an hour

stocks:
  seals: {size: seals_held, lead_time: exponential(mean=8 week)}

crews:
  operators: {serves: [compressor.trip]}
  fitters: {serves: [separator, compressor.seal], order: [separator, compressor], shifts: Mon-Fri 06:00-22:00}

measures:
  shelf_empty: time(seals)
  profit: price*output - holding*seals_held - seal_price*count(seals)
