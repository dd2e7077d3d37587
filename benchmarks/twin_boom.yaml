# An invented 7 kg twin-boom pusher that the monitor was never tuned on. It describes no real product.
version: 1
name: twin_boom
mass_kg: 7.0
wing_area_m2: 0.58
span_m: 2.6
chord_m: 0.225
cruise_airspeed_mps: 21.0
min_airspeed_mps: 15.0
inertia: {xx: 0.78, yy: 0.62, zz: 1.33, xz: 0.03}
lift: {zero: 0.34, alpha: 5.3, q: 8.5, elevator: 0.33, stall_alpha_rad: 0.24}
drag: {zero: 0.027, alpha: 0.12, alpha2: 0.95, beta2: 0.20, elevator2: 0.04}
pitch: {zero: -0.03, alpha: -1.05, q: -17.0, elevator: -1.30}
side: {beta: -0.42, p: -0.05, r: 0.22, rudder: 0.19}
roll: {beta: -0.055, p: -0.54, r: 0.14, aileron: 0.26, rudder: 0.006}
yaw: {beta: 0.070, p: -0.055, r: -0.085, aileron: -0.010, rudder: -0.060}
propeller:
  diameter_m: 0.406
  max_rps: 135.0
  thrust_coefficients: [0.098, -0.045, -0.120]
  windmill_area_m2: 0.008
  nominal_voltage_v: 22.2
  lag_s: 0.18
  delay_s: 0.04
elevator: {travel_rad: -0.40, trim_rad: -0.02, lag_s: 0.06, delay_s: 0.04}
aileron: {travel_rad: 0.32, trim_rad: -0.004, lag_s: 0.06, delay_s: 0.04}
rudder: {travel_rad: -0.42, lag_s: 0.07, delay_s: 0.04}
