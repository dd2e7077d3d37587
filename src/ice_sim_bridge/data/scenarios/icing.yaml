# Rotondo's ice ramp in cold cloud, after three clean minutes. The ice sheds at 330 s.
version: 1
duration_s: 420
weather: {temperature_c: -4, humidity_pct: 97}
ice:
  - {start_s: 180, grow_s: 100, end_s: 330, fade_s: 5}
