# A healthy flight from the ground and back, with flaps on the approach.
version: 1
duration_s: 480
route: {altitude_m: 80, launch_s: 20, land_s: 360, flaps: true}
