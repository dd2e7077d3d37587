# Aerosonde, 13.5 kg: Table 2 of Rotondo et al., "Diagnosis of icing and actuator faults in UAVs using LPV
# unknown input observers". Speeds, stall angle, travels and lags are not in that table and are our choice.
version: 1
name: aerosonde
mass_kg: 13.5
wing_area_m2: 0.55
span_m: 2.8956
chord_m: 0.18994
cruise_airspeed_mps: 25.0
min_airspeed_mps: 18.0
inertia: {xx: 0.8244, yy: 1.135, zz: 1.759, xz: 0.1204}
lift: {zero: 0.28, alpha: 3.45, q: 0.0, elevator: -0.36, stall_alpha_rad: 0.4712}
drag: {zero: 0.03, alpha: 0.30}
pitch: {zero: -0.02338, alpha: -0.38, q: -3.6, elevator: -0.5}
# As published, this rudder rolls the aircraft harder than the ailerons do, and yaws it less.
side: {beta: -0.98, rudder: -0.17}
roll: {beta: -0.12, p: -0.26, r: 0.14, aileron: 0.08, rudder: 0.105}
yaw: {beta: 0.25, p: 0.022, r: -0.35, aileron: 0.06, rudder: -0.032}
# The paper's thrust, ½ ρ 0.2027 ((80 throttle)² − V²), written as a propeller polynomial.
propeller:
  diameter_m: 0.508
  max_rps: 250.0
  thrust_coefficients: [0.155836, 0.0, -0.392732]
  nominal_voltage_v: 44.4
  lag_s: 0.1
  delay_s: 0.02
# Positive commands pitch up, roll right and yaw right.
elevator: {travel_rad: -0.52, lag_s: 0.04, delay_s: 0.02}
aileron: {travel_rad: 0.44, lag_s: 0.04, delay_s: 0.02}
rudder: {travel_rad: -0.44, lag_s: 0.04, delay_s: 0.02}
