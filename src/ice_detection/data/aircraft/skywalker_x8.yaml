# Skywalker X8 flying wing. Derivatives: Gryte et al., ICUAS 2018. Inertia, propeller polynomial, delays and
# throttle lag: Løw-Hansen et al., 2025. Speeds, stall angle, motor speed, travels and servo lag are our choice.
version: 1
name: skywalker_x8
mass_kg: 3.364
wing_area_m2: 0.75
span_m: 2.1
chord_m: 0.357
cruise_airspeed_mps: 18.0
min_airspeed_mps: 12.0
inertia: {xx: 0.325, yy: 0.140, zz: 0.400, xz: 0.029}
lift: {zero: 0.0867, alpha: 4.020, q: 3.87, elevator: 0.278, stall_alpha_rad: 0.267}
drag: {zero: 0.0197, alpha: 0.0791, alpha2: 1.055, beta2: 0.148, elevator2: 0.0633}
pitch: {zero: 0.0228, alpha: -0.463, q: -1.301, elevator: -0.229}
side: {beta: -0.224, p: -0.137, r: 0.0839, aileron: 0.0433}
roll: {beta: -0.0849, p: -0.404, r: 0.0555, aileron: 0.120}
yaw: {beta: 0.0283, p: 0.0044, r: -0.072, aileron: -0.0034}
propeller:
  diameter_m: 0.3556
  max_rps: 135.0
  thrust_coefficients: [0.140, -0.030, -0.237, 0.0847]
  windmill_area_m2: 0.008
  nominal_voltage_v: 14.8
  lag_s: 0.2
  delay_s: 0.05
# Positive commands pitch up and roll right.
elevator: {travel_rad: -0.44, lag_s: 0.02, delay_s: 0.07}
aileron: {travel_rad: 0.44, lag_s: 0.02, delay_s: 0.07}
mixing: elevon
