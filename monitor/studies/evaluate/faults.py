"""Faults injected into recorded data, so that their start, end and size are known."""

import zlib
from dataclasses import dataclass

import numpy as np

from monitor.records import HOUR_MS, Floats, Ints, Kind, Mask, Samples, groups
from monitor.studies.evaluate.rotor import Operation, held_back, with_weaker_rotor

# Fault: the alarm that it should raise.
FAULT_ALARMS = {
    "step": Kind.UNDERPERFORMANCE,
    "ramp": Kind.UNDERPERFORMANCE,
    "range": Kind.UNDERPERFORMANCE,
    "farm": Kind.UNDERPERFORMANCE,
    "derating": Kind.DERATING,
    "anemometer": Kind.SENSOR_FAULT,
    "wear": Kind.UNDERPERFORMANCE,
    "pitch": Kind.UNDERPERFORMANCE,
    "rated": Kind.DERATING,
    "heading": Kind.HEADING_SHIFT,
    "yaw": Kind.UNDERPERFORMANCE,
    "overheating": Kind.OVERHEATING,
    "overheating_ramp": Kind.OVERHEATING,
}
# A change that is no fault: the alarms that it should not raise.
HARMLESS_ALARMS = {
    "curtailment": (Kind.UNDERPERFORMANCE, Kind.DERATING),
    "gain": (Kind.UNDERPERFORMANCE,),
}
KINDS = (*FAULT_ALARMS, *HARMLESS_ALARMS)
IN_KELVIN = ("overheating", "overheating_ramp")
FARM_WIDE = ("farm", "curtailment")
# Their size is in degrees, where the others' is in percent.
TURNS = ("heading", "yaw")
_PHYSICAL = ("wear", "yaw", "pitch", "rated", "curtailment", "gain")

RANGE_MS = (7.0, 10.0)
# About the least error in a blade's zero that costs a few percent.
PITCH_OFFSET_DEG = 2.0
# As a share of rated power: how far a window's mean strays from the set point that a controller holds.
_CAP_NOISE = 0.002
# Curtailment then takes a quarter of the time, as in the worst months of the SDWPF farm.
_SPELL_HOURS = (2.0, 10.0)
_PAUSE_HOURS = (6.0, 30.0)
# Each hour's set point sheds between these multiples of the fault's size, and never so much that the turbine stops.
_DEPTHS = (0.5, 1.5)
_DEEPEST = 0.95


@dataclass(frozen=True)
class Fault:
    """`size` is a fraction: of power lost or gained, of rated power cut off, or of wind speed read too high.

    For the kinds `IN_KELVIN` it is a rise in temperature.
    """

    kind: str
    size: float
    turbine: str | None  # None is every turbine
    start: int
    end: int

    def apply(self, samples: Samples, rated_kw: float) -> Samples:
        hit = (samples.time >= self.start) & (samples.time < self.end)
        if self.turbine is not None:
            hit &= np.array([name == self.turbine for name in samples.names])[samples.turbine]
        faulty = samples.with_signals()
        wind, power = faulty.signal("wind_speed_ms"), faulty.signal("power_kw")
        if self.kind in TURNS:
            for angle_deg in (faulty.signal("nacelle_deg"), faulty.signal("wind_direction_deg")):
                angle_deg[hit] = (angle_deg[hit] + 100 * self.size) % 360
        if self.kind == "heading":
            return faulty
        if self.kind in _PHYSICAL:
            self._change_operation(faulty, np.flatnonzero(hit & (power > 0) & np.isfinite(power)), rated_kw)
        elif self.kind in IN_KELVIN:
            self._heat(faulty, hit)
        elif self.kind == "anemometer":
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

    def _heat(self, samples: Samples, hit: Mask) -> None:
        """The turbine and the start pick the component, so that the runs of a case try several."""
        column = samples.watched[zlib.crc32(f"{self.turbine}{self.start}".encode()) % len(samples.watched)]
        grown = (samples.time[hit] - self.start) / (self.end - self.start) if self.kind == "overheating_ramp" else 1.0
        samples.signal(column)[hit] += self.size * grown

    def _change_operation(self, samples: Samples, producing: Ints, rated_kw: float) -> None:
        for code, own in groups(samples.turbine[producing]):
            rows = producing[own]
            healthy = Operation(*(samples.signal(signal)[rows] for signal in Operation._fields))
            changed = self._operation(healthy, samples.names[code], samples.time[rows], rated_kw)
            for signal, values in changed._asdict().items():
                samples.signal(signal)[rows] = values

    def _operation(self, healthy: Operation, name: str, time: Ints, rated_kw: float) -> Operation:
        if self.kind == "curtailment":
            return held_back(healthy, healthy.power_kw * (1 - self._curtailed_share(time)))
        if self.kind == "rated":
            noise = np.random.default_rng(zlib.crc32(name.encode())).normal(0, _CAP_NOISE, len(time))
            return held_back(healthy, rated_kw * np.maximum(1 - self.size + noise, 0))
        loss = -self.size if self.kind == "gain" else self.size
        if self.kind == "yaw":  # the square of the cosine is at the mild end of what is measured on real rotors
            loss = 1 - np.cos(np.radians(100 * self.size)) ** 2
        return with_weaker_rotor(healthy, loss, rated_kw, PITCH_OFFSET_DEG if self.kind == "pitch" else 0.0)

    def _curtailed_share(self, time: Ints) -> Floats:
        """The share of its power that each turbine sheds. The fault's start seeds it, so it is the same for all."""
        random = np.random.default_rng(abs(self.start))
        hours = (self.end - self.start) / HOUR_MS
        edges = [0.0]  # the starts and ends of spells in turn, in hours
        while edges[-1] < hours:
            edges.append(edges[-1] + random.uniform(*_SPELL_HOURS))
            edges.append(edges[-1] + random.uniform(*_PAUSE_HOURS))
        set_points = self.size * random.uniform(*_DEPTHS, size=int(hours) + 2)
        elapsed = (time - self.start) / HOUR_MS
        in_spell = np.searchsorted(edges, elapsed, side="right") % 2 == 1
        depth = np.interp(elapsed, np.arange(len(set_points)), set_points)
        return np.where(in_spell, np.minimum(depth, _DEEPEST), 0.0)
