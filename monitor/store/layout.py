"""The names under which the engine's records are stored. They are the format: the code's own names are free to change.

Nothing stored names a class. To rename a field, keep its stored name here and say which field holds it now:
`stored_name=new_field`. A field or a record that is not listed, such as a new detector's, is stored under its own
name, and needs a default for state from before it was there. List it once it has been released.
"""

from monitor.engine.alarms.cost import LostEnergy
from monitor.engine.alarms.life_cycle import Alarms
from monitor.engine.baseline.expected import ExpectedPower
from monitor.engine.baseline.history import History
from monitor.engine.baseline.reference import Reference
from monitor.engine.baseline.schedule import Baseline
from monitor.engine.baseline.weather import Weather
from monitor.engine.commands import Command
from monitor.engine.detectors.derating import Derating
from monitor.engine.detectors.frozen import Frozen
from monitor.engine.detectors.icing import Icing
from monitor.engine.detectors.latch import Latch
from monitor.engine.detectors.outliers import Outliers
from monitor.engine.detectors.standstill import Standstill
from monitor.engine.detectors.underperformance.calibration import Calibration
from monitor.engine.detectors.underperformance.charts import Chart, Limits, Noise
from monitor.engine.detectors.underperformance.detector import Underperformance
from monitor.engine.detectors.underperformance.drift import Drift
from monitor.engine.detectors.underperformance.episode import Episode
from monitor.engine.detectors.underperformance.segments import Drifts, PeerTrust, View
from monitor.engine.detectors.underperformance.totals import Totals
from monitor.engine.engine import FarmState
from monitor.engine.neighbours.anemometer import AnemometerOffsets
from monitor.engine.neighbours.comparison import Neighbours
from monitor.engine.neighbours.medians import FarmMedian
from monitor.engine.turbine import TurbineState
from monitor.engine.windows.aggregate import Aggregator
from monitor.engine.windows.farm_clock import FarmClock
from monitor.engine.windows.flags import Flagger
from monitor.engine.windows.mast import Mast
from monitor.engine.windows.on_change import HeldValues
from monitor.engine.windows.windower import Windower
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
    Cost: "loss_pct loss_low_pct loss_high_pct lost_kwh wind_low_ms wind_high_ms",
    Alarm: "id farm turbine kind state time message onset fired_by cost",
    ChartPoint: "time turbine klf threshold chart performance_ratio ratio_low ratio_high",
    Command: "action turbines start end reason history",
    # The farm.
    FarmState: "names day clock mast neighbours",
    FarmClock: "now released heard silent presumed_silent reports_idling becalmed reported waiting",
    Mast: "recent",
    Neighbours: "residuals winds",
    FarmMedian: "recent",
    # A turbine.
    TurbineState: "baseline windower flagger anemometer g alarms lost day today latest guides_peers known_ratio drift",
    Windower: "time signals=values last_time last_leap watermark aggregator",
    Aggregator: "recent_counts held",
    HeldValues: "last",
    Flagger: "recent_wind highest_limit_kw ran_at_zero_limit last_weather",
    AnemometerOffsets: "sums gathered quarantined offsets days",
    Alarms: "active holders",
    LostEnergy: "kwh",
    Baseline: (
        "history start vouched_until windows faults exclusions fitted_day retry_day trained_days trained_windows "
        "year_ends stale problem"
    ),
    History: "key days",
    # Its model.
    ExpectedPower: "reference weather f g",
    Reference: "rated_kw first_knot_ms posterior power scatter support energy",
    Weather: "signals usual centre scale density",
    LogNormal: "u cov",
    SparseGP: "kernel inducing weights explained",
    Matern: "lengths variance noise",
    Temporal: "variance length noise time state",
    # Its detectors.
    Latch: "raised bad_windows good_windows onset expected_kwh lost_kwh scatter_kwh wind_ms",
    Frozen: "latch recent_power_kw",
    Derating: "latch recent_power_kw cap_kw cap_last_met",
    Icing: "latch",
    Standstill: "latch",
    Outliers: "recent_residuals",
    Underperformance: "calibration drifts charts waiting recent episode latest",
    Calibration: "trust limits noise widening",
    PeerTrust: "half_count alone",
    Limits: "noise loss precision logdet threshold",
    Noise: "information sd",
    Drifts: "peer solo",
    Drift: "information total quarantined offsets level age",
    Chart: "curve factor waiting",
    View: "wind_ms ratio information lost_kw",
    Totals: "start segments amount level wind_amount wind_gap power_gap expected_kwh lost_kwh",
    Episode: "kind chart view sign totals booked_kwh recovery since_recovery",
}
# In memory these have a column for each of `SIGNALS`, by position. They are stored by the signals' names.
SIGNAL_TABLES = {(Samples, "values"), (Windower, "values")}
