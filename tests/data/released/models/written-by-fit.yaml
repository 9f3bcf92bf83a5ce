# Failure rates and repair times fitted by 'regenpoint fit' to log.csv,
# from 2024-01-01 00:00 to 2025-01-01 00:00.
#
# A log does not show how a plant is arranged. Check these assumptions:
# - every unit is needed (lower 'need' where there are spares, and choose 'standby');
# - one crew does one job at a time, and a job takes the whole downtime that was logged;
# - nothing else fails while the plant is stopped, and there are no planned stops.
format: 1
name: "Plant fitted to log.csv"
time_unit: h

parameters:
  units: 2
  need: 2
  bearing_failure_rate: 0.000288326
  bearing_repair_mean: 36.6
  bearing_repair_shape: 368.217
  seal_failure_rate: 0.000403656
  seal_repair_shape: 3.87981
  seal_repair_scale: 6.88895

equipment:
  pump:
    units: units
    need: need
    standby: hot
    modes:
      bearing:
        failure_rate: bearing_failure_rate
        repair: inverse_gaussian(mean=bearing_repair_mean, shape=bearing_repair_shape)
      seal:
        failure_rate: seal_failure_rate
        repair: weibull(shape=seal_repair_shape, scale=seal_repair_scale)

crews:
  crew: {size: 1}

uncertainty:
  bearing_failure_rate: 5 failures in 17341.5 h
  bearing_repair_mean: between(27.33, 55.37)
  bearing_repair_shape: between(77.56, 1030)
  seal_failure_rate: 7 failures in 17341.5 h
  seal_repair_shape: between(1.95, 6.591)
  seal_repair_scale: {distribution: between(5.395, 8.663), correlation: {seal_repair_shape: 0.226}}
