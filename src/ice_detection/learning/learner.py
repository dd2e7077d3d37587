"""Both baselines of one aircraft, what feeds them, and the aircraft model that they amount to."""

import math

from ice_detection.aircraft.model import Aircraft
from ice_detection.learning.derivatives import Airframe, learned_aircraft
from ice_detection.learning.lateral.baseline import LateralBaseline
from ice_detection.learning.lateral.blocks import LateralBuilder
from ice_detection.learning.lateral.channels import LATERAL
from ice_detection.learning.lateral.noise import LateralNoise
from ice_detection.learning.longitudinal.baseline import UNIT_TERMS, Baseline
from ice_detection.learning.longitudinal.blocks import BlockBuilder
from ice_detection.learning.longitudinal.channels import LONGITUDINAL
from ice_detection.learning.prior import Prior

_RELEARN_S = 10.0


class Learner:
    def __init__(
        self,
        prior: Prior,
        aircraft: Aircraft | None,
        frame_dt_s: float,
        nominal_voltage_v: float | None = None,
        lateral_noise: LateralNoise | None = None,
    ) -> None:
        reference = self._reference_mps = prior.reference_airspeed_mps
        self.blocks = BlockBuilder(reference, nominal_voltage_v, frame_dt_s)
        self.lateral_blocks = LateralBuilder(reference, frame_dt_s)
        self._relearn_s = math.inf if aircraft else _RELEARN_S
        if aircraft is None:
            coefficients = LONGITUDINAL.named(prior.longitudinal.mean) | LATERAL.named(prior.lateral.mean)
            typical = dict.fromkeys(coefficients, 0.0) | dict.fromkeys(UNIT_TERMS, 1.0)
            aircraft = learned_aircraft(coefficients, typical, reference, Airframe(), False)
        self.longitudinal = Baseline(prior, aircraft, self.blocks.dt_s)
        self.lateral = LateralBaseline(prior, self.lateral_blocks.steps, self.lateral_blocks.dt_s, lateral_noise)

    def new_flight(self) -> None:
        self.longitudinal.new_flight()
        self.lateral.new_flight(self.longitudinal.noise.model_error)

    def aircraft(self, airframe: Airframe) -> Aircraft:
        along, across = self.longitudinal, self.lateral
        coefficients = LONGITUDINAL.named(along.x[along.coefficients]) | LATERAL.named(across.x[across.coefficients])
        typical = LONGITUDINAL.named(along.typical) | LATERAL.named(across.typical)
        has_rudder, voltage = self.lateral_blocks.has_rudder, self.blocks.nominal_voltage_v
        return learned_aircraft(coefficients, typical, self._reference_mps, airframe, has_rudder, voltage)

    def relearn(self) -> Aircraft | None:
        """With no file, the split of drag from thrust follows what is learned. Returns the model when it is renewed."""
        if self.longitudinal.learned_s < self._relearn_s:
            return None
        self._relearn_s = self.longitudinal.learned_s + _RELEARN_S
        aircraft = self.aircraft(Airframe())
        self.longitudinal.signatures.use(aircraft)
        return aircraft
