# An example config. Every key is optional, and docs/configuration.md lists them all.
farm:
  name: my-farm                # stands in topics and metric labels
  rated_power_kw: 2050         # without it, estimated from the baseline
  timezone: UTC                # of timestamps that carry no offset, and of the report's months
  # price_per_mwh: 80          # for money in the monthly report
  # currency: EUR
  # power_curve: curve.csv     # the warranted curve; see docs/guide/report.md

# Turbines are discovered as they report. Name one to give it its own rating,
# or to be told if it never reports.
# turbines:
#   T07: {rated_power_kw: 3000}

window:
  minutes: 10                  # 60 for hourly records
  lateness_s: 120              # how long a window waits for stragglers
  horizon_days: 7              # how late a backlog may be, and still correct its windows

# Data before this moment is taken as healthy. Without it the baseline is learned from the start.
# baseline:
#   until: 2026-01-01T00:00:00Z

# Stops and caps that are meant. They raise nothing, and are booked as curtailment. See docs/guide/operate.md.
# schedules:
#   - {name: night noise, turbines: [T07], cap_kw: 900, hours: "21:00 to 05:00"}
#   - {name: bats, stop: true, months: apr to oct, hours: "20:00 to 06:00", wind_below_ms: 6}

# The farm's own names and units, if they differ from the signals'.
# columns: {time: Date_time, turbine: Wind_turbine_name, wind_speed_ms: Ws_avg, power_kw: P_avg}
# units: {power_kw: W}

mqtt:
  host: 127.0.0.1
  port: 1883
  topic: "wind/{farm}/{turbine}/telemetry"
  # websocket_path: /mqtt

http:
  host: 127.0.0.1              # the status page, /metrics, /healthz and /readyz
  port: 9310

state_dir: state               # relative to this file
