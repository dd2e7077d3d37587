# An invented 2 kg high-wing foam trainer with an 11 inch propeller. The values are typical of the class,
# and describe no real product.
version: 1
name: foam_trainer
mass_kg: 2.0
wing_area_m2: 0.36
span_m: 1.55
chord_m: 0.235
cruise_airspeed_mps: 16.0
min_airspeed_mps: 11.5
inertia: {xx: 0.095, yy: 0.125, zz: 0.205, xz: 0.008}
lift: {zero: 0.22, alpha: 4.7, q: 7.2, elevator: 0.40, stall_alpha_rad: 0.26}
drag: {zero: 0.038, alpha: 0.13, alpha2: 1.4, beta2: 0.25, elevator2: 0.06}
pitch: {zero: -0.015, alpha: -0.75, q: -11.5, elevator: -1.10}
side: {beta: -0.36, p: -0.04, r: 0.24, rudder: 0.16}
roll: {beta: -0.075, p: -0.46, r: 0.11, aileron: 0.20, rudder: 0.010}
yaw: {beta: 0.080, p: -0.040, r: -0.115, aileron: -0.014, rudder: -0.065}
propeller:
  diameter_m: 0.279
  max_rps: 185.0
  thrust_coefficients: [0.112, -0.035, -0.150]
  windmill_area_m2: 0.006
  nominal_voltage_v: 11.1
  lag_s: 0.12
  delay_s: 0.03
# Positive commands pitch up, roll right and yaw right.
elevator: {travel_rad: -0.35, trim_rad: -0.01, lag_s: 0.05, delay_s: 0.03}
aileron: {travel_rad: 0.35, trim_rad: 0.005, lag_s: 0.05, delay_s: 0.03}
rudder: {travel_rad: -0.44, lag_s: 0.05, delay_s: 0.03}
