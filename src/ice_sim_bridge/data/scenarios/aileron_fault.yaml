# Rotondo's third fault: the ailerons deflect by 60 % of their command.
version: 1
aircraft: aerosonde
duration_s: 240
faults:
  - {control: aileron, scale: 0.6, start_s: 135}
