"""Speed of the simulator with its pilot and sensors: python benchmarks/simulator.py"""

import time

from ice_detection.aircraft.file import shipped_aircraft
from ice_sim_bridge.scenario import Scenario
from ice_sim_bridge.simulation import Simulation

DURATION_S = 600.0

if __name__ == "__main__":
    for name in shipped_aircraft():
        start_s = time.process_time()
        samples = sum(1 for _ in Simulation(Scenario(name, DURATION_S)))
        print(f"{name}: {samples} samples at {DURATION_S / (time.process_time() - start_s):.0f} times real time")
