"""The names under which the engine's records are stored. They are the format: the code's own names are free to change.

Nothing stored names a class. To rename a field, keep its stored name here and say which field holds it now:
`stored_name=new_field`. A field or a record that is not listed, such as a new detector's, is stored under its own
name, and needs a default for state from before it was there. List it once it has been released.
"""

from monitor.engine.alarms.cost import LostEnergy
from monitor.engine.alarms.findings import Began, Ended
from monitor.engine.alarms.life_cycle import Alarms
from monitor.engine.baseline.expected import ExpectedPower
from monitor.engine.baseline.history import History
from monitor.engine.baseline.operating import Band, OperatingCurves
from monitor.engine.baseline.reference import Reference
from monitor.engine.baseline.schedule import Baseline
from monitor.engine.baseline.weather import Weather
from monitor.engine.commands import Command
from monitor.engine.detectors.contract import Assessment
from monitor.engine.detectors.curtailment import Curtailment
from monitor.engine.detectors.derating import Derating
from monitor.engine.detectors.frozen import Frozen
from monitor.engine.detectors.habits.detector import Habits
from monitor.engine.detectors.habits.learner import Habit, Learner
from monitor.engine.detectors.habits.pattern import Pattern
from monitor.engine.detectors.icing import Icing
from monitor.engine.detectors.latch import Latch
from monitor.engine.detectors.night import Postponement
from monitor.engine.detectors.outliers import Outliers
from monitor.engine.detectors.plateaus import Plateaus
from monitor.engine.detectors.standstill import Standstill
from monitor.engine.detectors.still_anemometer import StillAnemometer
from monitor.engine.detectors.top import Top
from monitor.engine.detectors.underperformance.anemometer import AnemometerWatch
from monitor.engine.detectors.underperformance.calibration import Calibration
from monitor.engine.detectors.underperformance.charts import Chart, Limits
from monitor.engine.detectors.underperformance.detector import Underperformance
from monitor.engine.detectors.underperformance.drift import Drift
from monitor.engine.detectors.underperformance.episode import Episode
from monitor.engine.detectors.underperformance.noise import Noise
from monitor.engine.detectors.underperformance.surplus import SurplusWatch
from monitor.engine.detectors.underperformance.totals import Level, Totals
from monitor.engine.detectors.underperformance.views import Drifts, PeerTrust, View
from monitor.engine.neighbours.comparison import Neighbours
from monitor.engine.neighbours.neighbourhood import Neighbourhood
from monitor.engine.neighbours.operation import FarmOperation
from monitor.engine.neighbours.recent import RecentFarm
from monitor.engine.stages import FarmState
from monitor.engine.turbine import TurbineState
from monitor.engine.windows.aggregate import Aggregator
from monitor.engine.windows.farm_clock import FarmClock
from monitor.engine.windows.flags import Flagger
from monitor.engine.windows.mast import Mast
from monitor.engine.windows.on_change import HeldValues
from monitor.engine.windows.windower import SampleRun, Windower
from monitor.models.copula_vi.posterior import LogNormal
from monitor.models.tempgp.matern import Matern
from monitor.models.tempgp.sparse_gp import SparseGP
from monitor.models.tempgp.temporal import Temporal
from monitor.records import Alarm, ChartPoint, Cost, Period, Samples, Windows

STORED_NAMES: dict[type, str] = {
    # What passes between the layers.
    Samples: "names turbine time signals=values",
    Windows: "columns",
    Period: "start end reason",
    Alarm: "id farm turbine kind state time message onset fired_by cause evidence cost",
    Cost: "loss_pct loss_low_pct loss_high_pct lost_kwh wind_low_ms wind_high_ms",
    ChartPoint: "time turbine klf threshold chart performance_ratio ratio_low ratio_high",
    Command: "action turbines start end reason history then_fit",
    # The farm.
    FarmState: "names day clock mast neighbours operation",
    FarmClock: (
        "now released heard silent presumed_silent reports_idling becalmed reported waiting leads held held_watermarks"
    ),
    Mast: "recent",
    Neighbours: "recent",
    RecentFarm: "times tables",
    FarmOperation: "recent",
    # A turbine.
    TurbineState: "baseline windower flagger neighbourhood g alarms lost day today latest standing pitch_shift_deg",
    Baseline: (
        "history start vouched_until windows faults exclusions fitted_day retry_day trained_days trained_windows "
        "year_ends stale problem"
    ),
    History: "key days",
    Windower: "time signals=values last_time last_leap watermark aggregator",
    Aggregator: "recent_counts held",
    HeldValues: "last heard",
    Flagger: "recent_wind highest_limit_kw ran_at_zero_limit last_weather",
    Neighbourhood: "members ratios",
    Temporal: "variance length noise time state",
    Alarms: "active holders",
    LostEnergy: "kwh",
    Assessment: "faulty_since loss suspect misleading_power misleading_wind drift power_drift wind_offset",
    # Its model.
    ExpectedPower: "reference weather f g operating",
    Reference: "rated_kw first_knot_ms posterior power scatter support energy",
    LogNormal: "u cov",
    Weather: "signals usual centre scale density season",
    SparseGP: "kernel inducing weights explained",
    Matern: "lengths variance noise",
    OperatingCurves: "rated_kw pitch rotor_speed",
    Band: "power usual margin",
    # Its detectors.
    Frozen: "latch recent_power_kw",
    Latch: "raised bad_windows good_windows onset expected_kwh lost_kwh scatter_kwh wind_ms",
    Plateaus: "recent_power_kw recent_wind_ms highest_kw cap_kw cap_last_met top",
    Top: "learned_kw",
    Icing: "latch",
    Outliers: "recent_residuals",
    StillAnemometer: "latch recent_wind_ms",
    Habits: "stops caps day first_day first_day_with_model recent_power_kw notices",
    Learner: "habits trials surprises last_told",
    Habit: "pattern first_day last_day days_seen told running missed_days season expected_back typical_kw",
    Pattern: "minutes direction_deg wind_below_ms temperature_above_c cap_kw",
    Curtailment: "farm_last_held windows_stopped_alone",
    Derating: (
        "latch recent_power_kw cap_kw cap_last_met top held_kw fired_by postponed postponed_cap_kw postponed_above_kw "
        "part_load_ratios"
    ),
    Postponement: "began ended hours highest_wind_ms lowest_temperature_c free_windows",
    Began: "kind fired_by time onset summary advice cause evidence cost",
    Ended: "fired_by time summary cost",
    Standstill: "latch postponed",
    Underperformance: "calibration drifts charts waiting recent episode anemometer surplus segments_off_pitch latest",
    Calibration: "trust limits noise widening",
    PeerTrust: "half_count alone power_weight power_scale usual_peers",
    Limits: "noise loss precision logdet threshold",
    Noise: "information sd wander",
    Drifts: "solo own power",
    Drift: "information total quarantined offsets level age",
    Chart: "curve factor waiting",
    View: "wind_ms ratio variance information",
    Totals: "start segments levels expected_kwh lost_kwh",
    Level: "amount total",
    Episode: "fired_by view totals cause booked_kwh recovery since_recovery",
    AnemometerWatch: "offset errors doubted_since doubted_segments raised",
    SurplusWatch: "since",
}
# In memory these have a column for each of `SIGNALS` and of their `watched`, by position. They are stored by name.
SIGNAL_TABLES = {(Samples, "values"), (Windower, "values"), (SampleRun, "values")}
# The arrays of these records are stored compressed.
COMPRESSED = {SampleRun}
