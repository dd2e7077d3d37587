# Rotondo's first fault: the motor gets 70 % of the throttle.
version: 1
aircraft: aerosonde
duration_s: 240
faults:
  - {control: throttle, scale: 0.7, start_s: 135}
