# Ten clean minutes of turns, climbs and speed changes in light turbulence.
version: 1
duration_s: 600
