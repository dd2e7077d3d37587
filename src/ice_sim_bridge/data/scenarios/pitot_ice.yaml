# The pitot's reading falls to zero in 30 s, and later comes back.
version: 1
duration_s: 360
weather: {temperature_c: -4, humidity_pct: 97}
pitot:
  - {kind: iced, start_s: 180, grow_s: 30, end_s: 270, fade_s: 5}
