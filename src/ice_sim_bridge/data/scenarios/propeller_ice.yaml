# The propeller loses 80 % of its thrust in a minute, then sheds its ice at once.
version: 1
duration_s: 360
weather: {temperature_c: -4, humidity_pct: 97}
propeller_ice:
  - {start_s: 180, grow_s: 60, end_s: 260}
