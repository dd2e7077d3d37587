# Rotondo's second fault: the elevator deflects by 90 % of its command.
version: 1
aircraft: aerosonde
duration_s: 240
faults:
  - {control: elevator, scale: 0.9, start_s: 135}
