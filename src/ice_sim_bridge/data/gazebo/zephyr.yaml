# The zephyr of ardupilot_gazebo: its LiftDrag surfaces, linearised in level flight at 12 m/s.
# The x axis is the line of zero lift, and drag.zero is all the drag of that flight.
version: 1
link: wing
forward: [0.0, -0.9904, 0.138]
down: [0.0, -0.138, -0.9904]
wing_area_m2: 0.7
span_m: 1.53
chord_m: 0.46
density_kgm3: 1.2041
lift: {zero: 0.0, alpha: 4.586, q: 2.924, elevator: -1.429, stall_alpha_rad: 0.34}
drag: {zero: 0.0077}
pitch: {zero: -0.0144, alpha: -1.471, q: -1.888, elevator: 0.994}
side: {beta: -1.629, p: -0.176, r: 0.879}
roll: {beta: -0.088, p: -0.826, r: 0.165, aileron: 0.649}
yaw: {beta: 0.439, p: -0.154, r: -0.237, aileron: 0.080}
joints:
  elevator: {flap_left_joint: 0.5, flap_right_joint: 0.5}
  aileron: {flap_left_joint: -0.5, flap_right_joint: 0.5}
