# A clean flight for `ice-detect calibrate`: short legs, a wide speed range and stick doublets.
version: 1
duration_s: 600
route: {leg_s: 15, speed_change: 0.2, doublet: 0.15}
