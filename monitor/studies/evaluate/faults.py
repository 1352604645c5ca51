"""Faults injected into recorded data, so that their start, end and size are known."""

from dataclasses import dataclass

import numpy as np

from monitor.records import Kind, Samples

# Fault: the alarm that it should raise.
FAULT_ALARMS = {
    "step": Kind.UNDERPERFORMANCE,
    "ramp": Kind.UNDERPERFORMANCE,
    "range": Kind.UNDERPERFORMANCE,
    "farm": Kind.UNDERPERFORMANCE,
    "derating": Kind.DERATING,
    "anemometer": Kind.SENSOR_FAULT,
}
RANGE_MS = (7.0, 10.0)


@dataclass(frozen=True)
class Fault:
    """`size` is a fraction: of positive power lost, of rated power cut off, or of wind speed read too high."""

    kind: str
    size: float
    turbine: str | None  # None is every turbine
    start: int
    end: int

    def apply(self, samples: Samples, rated_kw: float) -> Samples:
        hit = (samples.time >= self.start) & (samples.time < self.end)
        if self.turbine is not None:
            hit &= np.array([name == self.turbine for name in samples.names])[samples.turbine]
        faulty = Samples(samples.names, samples.turbine, samples.time, samples.values.copy())
        wind, power = faulty.signal("wind_speed_ms"), faulty.signal("power_kw")
        if self.kind == "anemometer":
            wind[hit] *= 1 + self.size
        elif self.kind == "derating":
            power[hit] = np.minimum(power[hit], (1 - self.size) * rated_kw)
        else:
            hit &= power > 0
            if self.kind == "range":
                hit &= (wind >= RANGE_MS[0]) & (wind < RANGE_MS[1])
            grown = (samples.time[hit] - self.start) / (self.end - self.start) if self.kind == "ramp" else 1.0
            power[hit] *= 1 - self.size * grown
        return faulty
