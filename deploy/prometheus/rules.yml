# Grafana's rules are made from these by `make dashboards`, which needs each expr to end in `> N` or `< N`.
# viewPanel numbers the alert's section of docs/runbooks.md on the runbook dashboard.
groups:
  # The daemon has already weighed the evidence, so these do not wait. They look back an hour so that
  # a restart of the daemon does not resolve them. An acknowledgement does.
  - name: turbines
    rules:
      - alert: TurbineUnderperformance
        expr: >-
          (last_over_time(turbine_alarm_active{job="turbine-monitor",kind="underperformance"}[1h])
          unless last_over_time(turbine_alarm_acknowledged[1h]) == 1) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.turbine }} at {{ $labels.farm }} makes less power than it should"
          evidence_url: "{{ $labels.status_page }}/turbine?name={{ $labels.turbine | urlquery }}"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=1"
      - alert: TurbineDerating
        expr: >-
          (last_over_time(turbine_alarm_active{job="turbine-monitor",kind="derating"}[1h])
          unless last_over_time(turbine_alarm_acknowledged[1h]) == 1) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.turbine }} at {{ $labels.farm }} is held below its rated power"
          evidence_url: "{{ $labels.status_page }}/turbine?name={{ $labels.turbine | urlquery }}"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=2"
      - alert: TurbineIcing
        expr: >-
          (last_over_time(turbine_alarm_active{job="turbine-monitor",kind="icing"}[1h])
          unless last_over_time(turbine_alarm_acknowledged[1h]) == 1) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.turbine }} at {{ $labels.farm }} is probably iced"
          evidence_url: "{{ $labels.status_page }}/turbine?name={{ $labels.turbine | urlquery }}"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=3"
      - alert: TurbineStopped
        expr: >-
          (last_over_time(turbine_alarm_active{job="turbine-monitor",kind="stopped"}[1h])
          unless last_over_time(turbine_alarm_acknowledged[1h]) == 1) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.turbine }} at {{ $labels.farm }} stands still in good wind"
          evidence_url: "{{ $labels.status_page }}/turbine?name={{ $labels.turbine | urlquery }}"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=4"
      - alert: TurbineSensorFault
        expr: >-
          (last_over_time(turbine_alarm_active{job="turbine-monitor",kind="sensor_fault"}[1h])
          unless last_over_time(turbine_alarm_acknowledged[1h]) == 1) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.turbine }} at {{ $labels.farm }} has a faulty sensor"
          evidence_url: "{{ $labels.status_page }}/turbine?name={{ $labels.turbine | urlquery }}"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=5"
      - alert: TurbineNoData
        expr: >-
          (last_over_time(turbine_alarm_active{job="turbine-monitor",kind="no_data"}[1h])
          unless last_over_time(turbine_alarm_acknowledged[1h]) == 1) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.turbine }} at {{ $labels.farm }} sends no data"
          evidence_url: "{{ $labels.status_page }}/turbine?name={{ $labels.turbine | urlquery }}"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=6"
      # A notice. If power fell with the step, TurbineUnderperformance is the one that pages.
      - alert: TurbineHeadingShift
        expr: >-
          (last_over_time(turbine_alarm_active{job="turbine-monitor",kind="heading_shift"}[1h])
          unless last_over_time(turbine_alarm_acknowledged[1h]) == 1) > 0
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.turbine }} at {{ $labels.farm }} has had a step in its heading or vane"
          evidence_url: "{{ $labels.status_page }}/turbine?name={{ $labels.turbine | urlquery }}"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=23"
      - alert: TurbineOverheating
        expr: >-
          (last_over_time(turbine_alarm_active{job="turbine-monitor",kind="overheating"}[1h])
          unless last_over_time(turbine_alarm_acknowledged[1h]) == 1) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.turbine }} at {{ $labels.farm }} has a component that runs hot"
          evidence_url: "{{ $labels.status_page }}/turbine?name={{ $labels.turbine | urlquery }}"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=24"
      # A thermometer is judged at midnight, so this waits for a second bad day. A turbine that stands has its own alarm.
      - alert: TurbineComponentUnwatched
        expr: last_over_time(turbine_component_unwatched{job="turbine-monitor",reason!~"learning|idle"}[1h]) > 0
        for: 36h
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.component }} of {{ $labels.turbine }} at {{ $labels.farm }} is not watched: {{ $labels.reason }}"
          evidence_url: "{{ $labels.status_page }}/turbine?name={{ $labels.turbine | urlquery }}"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=25"
      # Learning ends by itself, and no_data and units have an alarm of their own. A day outlasts a service visit.
      - alert: TurbineUnwatched
        expr: >-
          (last_over_time(turbine_unwatched{job="turbine-monitor",reason!~"learning|no_data|units"}[1h])
          unless on (farm, turbine) turbine_watched == 1) > 0
        for: 24h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.turbine }} at {{ $labels.farm }} has not been watched for a day: {{ $labels.reason }}"
          evidence_url: "{{ $labels.status_page }}/turbine?name={{ $labels.turbine | urlquery }}"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=18"

  # An event pages in place of its turbines' alarms: while one of them stands and is not acknowledged.
  # So a curtailment that raised no alarm pages nobody.
  - name: shared events
    rules:
      - alert: FarmGridOutage
        expr: >-
          (last_over_time(turbine_monitor_shared_event_turbines{job="turbine-monitor",event="grid_outage"}[1h])
          and on (farm, event) (last_over_time(turbine_in_shared_event[1h]) and ignoring (event)
          last_over_time(turbine_alarm_active[1h]) > last_over_time(turbine_alarm_acknowledged[1h]))) > 0
        labels: {severity: critical}
        annotations:
          summary: "Turbines at {{ $labels.farm }} have stopped together"
          evidence_url: "{{ $labels.status_page }}/"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=19"
      - alert: FarmSharedEvent
        expr: >-
          (last_over_time(turbine_monitor_shared_event_turbines{job="turbine-monitor",event!="grid_outage"}[1h])
          and on (farm, event) (last_over_time(turbine_in_shared_event[1h]) and ignoring (event)
          last_over_time(turbine_alarm_active[1h]) > last_over_time(turbine_alarm_acknowledged[1h]))) > 0
        labels: {severity: warning}
        annotations:
          summary: "Turbines at {{ $labels.farm }} share an event: {{ $labels.event }}"
          evidence_url: "{{ $labels.status_page }}/"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=20"
      # Goes to nobody. It tells Alertmanager whose alerts to hold back, so that a turbine outside the event still pages.
      - alert: TurbineInSharedEvent
        expr: >-
          (turbine_in_shared_event{job="turbine-monitor"} or last_over_time(turbine_in_shared_event{job="turbine-monitor"}[1h])
          unless on (farm) turbine_monitor_shared_event_turbines) > 0
        labels: {severity: none}
        annotations:
          summary: "{{ $labels.turbine }} at {{ $labels.farm }} is part of a shared event: {{ $labels.event }}"
          evidence_url: "{{ $labels.status_page }}/"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=21"

  - name: daemon
    rules:
      - alert: MonitorDown
        expr: up{job="turbine-monitor"} < 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The monitor of {{ $labels.farm }} does not answer"
          evidence_url: "{{ $labels.grafana }}/d/turbine-daemon?var-farm={{ $labels.farm | urlquery }}"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=7"
      - alert: MonitorBrokerDisconnected
        expr: turbine_monitor_mqtt_connected < 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The monitor of {{ $labels.farm }} is not connected to its broker"
          evidence_url: "{{ $labels.grafana }}/d/turbine-daemon?var-farm={{ $labels.farm | urlquery }}"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=8"
      - alert: MonitorNotReady
        expr: turbine_monitor_ready < 1
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "The monitor of {{ $labels.farm }} cannot store or analyse telemetry"
          evidence_url: "{{ $labels.grafana }}/d/turbine-daemon?var-farm={{ $labels.farm | urlquery }}"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=9"
      - alert: MonitorLagging
        expr: turbine_monitor_analysis_lag_seconds > 900
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The monitor of {{ $labels.farm }} is behind with its analysis"
          evidence_url: "{{ $labels.grafana }}/d/turbine-daemon?var-farm={{ $labels.farm | urlquery }}"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=10"
      - alert: MonitorRefusingMessages
        expr: increase(turbine_monitor_refusals_total[30m]) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "The monitor of {{ $labels.farm }} keeps refusing messages: {{ $labels.reason }}"
          evidence_url: "{{ $labels.grafana }}/d/turbine-daemon?var-farm={{ $labels.farm | urlquery }}"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=11"
      - alert: MonitorDroppingSamples
        expr: increase(turbine_monitor_samples_dropped_total{reason!="duplicate"}[30m]) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "The monitor of {{ $labels.farm }} keeps dropping samples: {{ $labels.reason }}"
          evidence_url: "{{ $labels.grafana }}/d/turbine-daemon?var-farm={{ $labels.farm | urlquery }}"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=12"
      - alert: MonitorFitFailed
        expr: increase(turbine_monitor_fits_total{outcome="fit_failed"}[6h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The monitor of {{ $labels.farm }} could not fit a model"
          evidence_url: "{{ $labels.grafana }}/d/turbine-daemon?var-farm={{ $labels.farm | urlquery }}"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=13"
      - alert: MonitorAlarmsUndelivered
        expr: turbine_monitor_outbox_alarms > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The monitor of {{ $labels.farm }} cannot publish its alarms"
          evidence_url: "{{ $labels.grafana }}/d/turbine-daemon?var-farm={{ $labels.farm | urlquery }}"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=14"
      - alert: MonitorDiskLow
        expr: turbine_monitor_disk_free_bytes < 1e9
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The monitor of {{ $labels.farm }} has under 1 GB of disk left"
          evidence_url: "{{ $labels.grafana }}/d/turbine-daemon?var-farm={{ $labels.farm | urlquery }}"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=15"
      - alert: MonitorClockOffset
        expr: abs(turbine_clock_offset_seconds) > 300
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The clock of {{ $labels.turbine }} differs from that of the monitor of {{ $labels.farm }}"
          evidence_url: "{{ $labels.status_page }}/"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=16"
      # The kinds left out have alerts of their own.
      - alert: MonitorNotice
        expr: turbine_monitor_notices{kind!~"clock|set_aside|refused|dropped|units"} > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The page of {{ $labels.farm }} has a notice: {{ $labels.kind }}"
          evidence_url: "{{ $labels.status_page }}/"
          runbook_url: "{{ $labels.grafana }}/d/turbine-runbooks?viewPanel=17"
