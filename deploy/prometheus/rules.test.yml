# promtool test rules rules.test.yml
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: underperformance outlasts a restart of the daemon, and clears
    interval: 1m
    input_series:
      - series: 'turbine_alarm_active{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T&1",kind="underperformance"}'
        values: 0 0 1 stale _x10 1 0
    alert_rule_test:
      - {alertname: TurbineUnderperformance, eval_time: 1m}
      - {alertname: TurbineUnderperformance, eval_time: 15m}
      - alertname: TurbineUnderperformance
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: warning, turbine: T&1, kind: underperformance}
            exp_annotations:
              summary: "T&1 at lhb makes less power than it should"
              evidence_url: http://edge:9310/turbine?name=T%261
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=1

  - name: derating outlasts a restart of the daemon, and clears
    interval: 1m
    input_series:
      - series: 'turbine_alarm_active{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T&1",kind="derating"}'
        values: 0 0 1 stale _x10 1 0
    alert_rule_test:
      - {alertname: TurbineDerating, eval_time: 1m}
      - {alertname: TurbineDerating, eval_time: 15m}
      - alertname: TurbineDerating
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: warning, turbine: T&1, kind: derating}
            exp_annotations:
              summary: "T&1 at lhb is held below its rated power"
              evidence_url: http://edge:9310/turbine?name=T%261
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=2

  - name: overheating outlasts a restart of the daemon, and clears
    interval: 1m
    input_series:
      - series: 'turbine_alarm_active{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T&1",kind="overheating"}'
        values: 0 0 1 stale _x10 1 0
    alert_rule_test:
      - {alertname: TurbineOverheating, eval_time: 1m}
      - {alertname: TurbineOverheating, eval_time: 15m}
      - alertname: TurbineOverheating
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: warning, turbine: T&1, kind: overheating}
            exp_annotations:
              summary: "T&1 at lhb has a component that runs hot"
              evidence_url: http://edge:9310/turbine?name=T%261
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=24

  - name: a broken thermometer pages on its second day, and a component that is learning never
    interval: 10m
    input_series:
      - series: 'turbine_component_unwatched{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T&1",component="stator",reason="stuck"}'
        values: 1x230
      - series: 'turbine_component_unwatched{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T&1",component="oil",reason="learning"}'
        values: 1x230
    alert_rule_test:
      - {alertname: TurbineComponentUnwatched, eval_time: 30h}
      - alertname: TurbineComponentUnwatched
        eval_time: 37h
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: warning, turbine: T&1, component: stator, reason: stuck}
            exp_annotations:
              summary: "The stator of T&1 at lhb is not watched: stuck"
              evidence_url: http://edge:9310/turbine?name=T%261
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=25

  - name: icing outlasts a restart of the daemon, and clears
    interval: 1m
    input_series:
      - series: 'turbine_alarm_active{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T&1",kind="icing"}'
        values: 0 0 1 stale _x10 1 0
    alert_rule_test:
      - {alertname: TurbineIcing, eval_time: 1m}
      - {alertname: TurbineIcing, eval_time: 15m}
      - alertname: TurbineIcing
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: warning, turbine: T&1, kind: icing}
            exp_annotations:
              summary: "T&1 at lhb is probably iced"
              evidence_url: http://edge:9310/turbine?name=T%261
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=3

  - name: stopped outlasts a restart of the daemon, and clears
    interval: 1m
    input_series:
      - series: 'turbine_alarm_active{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T&1",kind="stopped"}'
        values: 0 0 1 stale _x10 1 0
    alert_rule_test:
      - {alertname: TurbineStopped, eval_time: 1m}
      - {alertname: TurbineStopped, eval_time: 15m}
      - alertname: TurbineStopped
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: critical, turbine: T&1, kind: stopped}
            exp_annotations:
              summary: "T&1 at lhb stands still in good wind"
              evidence_url: http://edge:9310/turbine?name=T%261
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=4

  - name: sensor_fault outlasts a restart of the daemon, and clears
    interval: 1m
    input_series:
      - series: 'turbine_alarm_active{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T&1",kind="sensor_fault"}'
        values: 0 0 1 stale _x10 1 0
    alert_rule_test:
      - {alertname: TurbineSensorFault, eval_time: 1m}
      - {alertname: TurbineSensorFault, eval_time: 15m}
      - alertname: TurbineSensorFault
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: warning, turbine: T&1, kind: sensor_fault}
            exp_annotations:
              summary: "T&1 at lhb has a faulty sensor"
              evidence_url: http://edge:9310/turbine?name=T%261
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=5

  - name: heading_shift outlasts a restart of the daemon, and clears
    interval: 1m
    input_series:
      - series: 'turbine_alarm_active{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T&1",kind="heading_shift"}'
        values: 0 0 1 stale _x10 1 0
    alert_rule_test:
      - {alertname: TurbineHeadingShift, eval_time: 1m}
      - {alertname: TurbineHeadingShift, eval_time: 15m}
      - alertname: TurbineHeadingShift
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: info, turbine: T&1, kind: heading_shift}
            exp_annotations:
              summary: "T&1 at lhb has had a step in its heading or vane"
              evidence_url: http://edge:9310/turbine?name=T%261
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=23

  - name: no_data outlasts a restart of the daemon, and clears
    interval: 1m
    input_series:
      - series: 'turbine_alarm_active{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T&1",kind="no_data"}'
        values: 0 0 1 stale _x10 1 0
    alert_rule_test:
      - {alertname: TurbineNoData, eval_time: 1m}
      - {alertname: TurbineNoData, eval_time: 15m}
      - alertname: TurbineNoData
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: warning, turbine: T&1, kind: no_data}
            exp_annotations:
              summary: "T&1 at lhb sends no data"
              evidence_url: http://edge:9310/turbine?name=T%261
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=6

  - name: an acknowledged alarm stays quiet through a restart, and the next alarm pages
    interval: 1m
    input_series:
      - series: 'turbine_alarm_active{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T1",kind="stopped"}'
        values: 1 1 1 stale _x10 1 0 1
      - series: 'turbine_alarm_acknowledged{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T1",kind="stopped"}'
        values: 0 0 1 stale _x10 1 0 0
      - series: 'turbine_alarm_acknowledged{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T2",kind="stopped"}'
        values: 1x16
      - series: 'turbine_alarm_acknowledged{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T1",kind="icing"}'
        values: 1x16
    alert_rule_test:
      - {alertname: TurbineStopped, eval_time: 2m}
      - {alertname: TurbineStopped, eval_time: 10m}
      - {alertname: TurbineStopped, eval_time: 14m}
      - alertname: TurbineStopped
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: critical, turbine: T1, kind: stopped}
            exp_annotations:
              summary: "T1 at lhb stands still in good wind"
              evidence_url: http://edge:9310/turbine?name=T1
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=4

  - name: a day unwatched pages through a restart, unless it is learning or has an alarm for it
    interval: 30m
    input_series:
      - series: 'turbine_unwatched{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T1",reason="excluded"}'
        values: 1x40 stale 1x10 stale
      - series: 'turbine_watched{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T1"}'
        values: 0x40 stale 0x10 1
      - series: 'turbine_unwatched{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T2",reason="learning"}'
        values: 1x60
      - series: 'turbine_unwatched{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T3",reason="no_data"}'
        values: 1x60
      - series: 'turbine_unwatched{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T4",reason="maintenance"}'
        values: 1x20 stale
    alert_rule_test:
      - {alertname: TurbineUnwatched, eval_time: 23h}
      - {alertname: TurbineUnwatched, eval_time: 26h31m}
      - alertname: TurbineUnwatched
        eval_time: 25h
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: warning, turbine: T1, reason: excluded}
            exp_annotations:
              summary: "T1 at lhb has not been watched for a day: excluded"
              evidence_url: http://edge:9310/turbine?name=T1
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=18

  - name: a grid outage outlasts a restart, and pages until each of its alarms is acknowledged
    interval: 1m
    input_series:
      - series: 'turbine_monitor_shared_event_turbines{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",event="grid_outage",kind="stopped"}'
        values: 0 2 2 stale _x10 2 2
      - series: 'turbine_in_shared_event{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T1",event="grid_outage",kind="stopped"}'
        values: _ 1 1 stale _x10 1 1
      - series: 'turbine_alarm_active{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T1",kind="stopped"}'
        values: 0 1 1 stale _x10 1 1
      - series: 'turbine_alarm_acknowledged{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T1",kind="stopped"}'
        values: 0 0 1 stale _x10 1 1
      - series: 'turbine_in_shared_event{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T2",event="grid_outage",kind="stopped"}'
        values: _ 1 1 stale _x10 1 1
      - series: 'turbine_alarm_active{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T2",kind="stopped"}'
        values: 0 1 1 stale _x10 1 1
      - series: 'turbine_alarm_acknowledged{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T2",kind="stopped"}'
        values: 0 0 0 stale _x10 0 1
      - series: 'turbine_alarm_active{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T3",kind="stopped"}'
        values: 1x15
      - series: 'turbine_alarm_acknowledged{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T3",kind="stopped"}'
        values: 0x15
    alert_rule_test:
      - {alertname: FarmGridOutage, eval_time: 0m}
      - {alertname: FarmGridOutage, eval_time: 15m}
      - {alertname: FarmSharedEvent, eval_time: 10m}
      - alertname: FarmGridOutage
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: critical, event: grid_outage, kind: stopped}
            exp_annotations:
              summary: "Turbines at lhb have stopped together"
              evidence_url: http://edge:9310/
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=19

  - name: shared icing pages and clears; a curtailment with no alarm does not page
    interval: 1m
    input_series:
      - series: 'turbine_monitor_shared_event_turbines{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",event="icing",kind="icing"}'
        values: 2 stale _x10 0
      - series: 'turbine_in_shared_event{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T1",event="icing",kind="icing"}'
        values: 1 stale
      - series: 'turbine_alarm_active{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T1",kind="icing"}'
        values: 1 stale _x10 1
      - series: 'turbine_alarm_acknowledged{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T1",kind="icing"}'
        values: 0 stale _x10 0
      - series: 'turbine_monitor_shared_event_turbines{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",event="curtailment",kind="derating"}'
        values: 2 stale _x10 2
      - series: 'turbine_in_shared_event{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T2",event="curtailment",kind="derating"}'
        values: 1 stale _x10 1
      - series: 'turbine_alarm_active{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T2",kind="derating"}'
        values: 0x12
      - series: 'turbine_alarm_acknowledged{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T2",kind="derating"}'
        values: 0x12
    alert_rule_test:
      - {alertname: FarmSharedEvent, eval_time: 12m}
      - alertname: FarmSharedEvent
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: warning, event: icing, kind: icing}
            exp_annotations:
              summary: "Turbines at lhb share an event: icing"
              evidence_url: http://edge:9310/
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=20

  - name: a turbine is held back through a restart, and no longer than it is in the event
    interval: 1m
    input_series:
      - series: 'turbine_monitor_shared_event_turbines{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",event="icing",kind="icing"}'
        values: 3 stale _x10 2
      - series: 'turbine_in_shared_event{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T1",event="icing",kind="icing"}'
        values: 1 stale
    alert_rule_test:
      - {alertname: TurbineInSharedEvent, eval_time: 12m}
      - alertname: TurbineInSharedEvent
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: none, turbine: T1, event: icing, kind: icing}
            exp_annotations:
              summary: "T1 at lhb is part of a shared event: icing"
              evidence_url: http://edge:9310/
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=21

  - name: a short gap is no outage
    interval: 1m
    input_series:
      - series: 'up{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000"}'
        values: 1 0 0 1 0x10 1
    alert_rule_test:
      - {alertname: MonitorDown, eval_time: 2m}
      - {alertname: MonitorDown, eval_time: 8m}
      - {alertname: MonitorDown, eval_time: 15m}
      - alertname: MonitorDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: critical}
            exp_annotations:
              summary: "The monitor of lhb does not answer"
              evidence_url: http://edge:3000/d/turbine-daemon?var-farm=lhb
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=7

  - name: a quick reconnection is no outage
    interval: 1m
    input_series:
      - series: 'turbine_monitor_mqtt_connected{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000"}'
        values: 1 0 0 1 0x10 1
    alert_rule_test:
      - {alertname: MonitorBrokerDisconnected, eval_time: 2m}
      - {alertname: MonitorBrokerDisconnected, eval_time: 8m}
      - {alertname: MonitorBrokerDisconnected, eval_time: 15m}
      - alertname: MonitorBrokerDisconnected
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: critical}
            exp_annotations:
              summary: "The monitor of lhb is not connected to its broker"
              evidence_url: http://edge:3000/d/turbine-daemon?var-farm=lhb
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=8

  - name: not ready for ten minutes
    interval: 1m
    input_series:
      - series: 'turbine_monitor_ready{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000"}'
        values: 1 0x15 1
    alert_rule_test:
      - {alertname: MonitorNotReady, eval_time: 9m}
      - {alertname: MonitorNotReady, eval_time: 17m}
      - alertname: MonitorNotReady
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: critical}
            exp_annotations:
              summary: "The monitor of lhb cannot store or analyse telemetry"
              evidence_url: http://edge:3000/d/turbine-daemon?var-farm=lhb
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=9

  - name: a lag that lasts
    interval: 1m
    input_series:
      - series: 'turbine_monitor_analysis_lag_seconds{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000"}'
        values: 800x20 1000x20 0
    alert_rule_test:
      - {alertname: MonitorLagging, eval_time: 20m}
      - {alertname: MonitorLagging, eval_time: 30m}
      - {alertname: MonitorLagging, eval_time: 42m}
      - alertname: MonitorLagging
        eval_time: 40m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: warning}
            exp_annotations:
              summary: "The monitor of lhb is behind with its analysis"
              evidence_url: http://edge:3000/d/turbine-daemon?var-farm=lhb
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=10

  - name: one refusal is let pass, a stream of them is not
    interval: 1m
    input_series:
      - series: 'turbine_monitor_refusals_total{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",reason="malformed"}'
        values: 0 1x99 2+1x70
    alert_rule_test:
      - {alertname: MonitorRefusingMessages, eval_time: 20m}
      - {alertname: MonitorRefusingMessages, eval_time: 70m}
      - alertname: MonitorRefusingMessages
        eval_time: 170m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: warning, reason: malformed}
            exp_annotations:
              summary: "The monitor of lhb keeps refusing messages: malformed"
              evidence_url: http://edge:3000/d/turbine-daemon?var-farm=lhb
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=11

  - name: one late sample is let pass, a stream of them is not
    interval: 1m
    input_series:
      - series: 'turbine_monitor_samples_dropped_total{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",reason="late"}'
        values: 0 1x99 2+1x70
    alert_rule_test:
      - {alertname: MonitorDroppingSamples, eval_time: 20m}
      - {alertname: MonitorDroppingSamples, eval_time: 70m}
      - alertname: MonitorDroppingSamples
        eval_time: 170m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: warning, reason: late}
            exp_annotations:
              summary: "The monitor of lhb keeps dropping samples: late"
              evidence_url: http://edge:3000/d/turbine-daemon?var-farm=lhb
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=12

  - name: one failed fit
    interval: 1m
    input_series:
      - series: 'turbine_monitor_fits_total{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",outcome="fit_failed"}'
        values: 0x5 1x400
    alert_rule_test:
      - {alertname: MonitorFitFailed, eval_time: 4m}
      - {alertname: MonitorFitFailed, eval_time: 400m}
      - alertname: MonitorFitFailed
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: warning, outcome: fit_failed}
            exp_annotations:
              summary: "The monitor of lhb could not fit a model"
              evidence_url: http://edge:3000/d/turbine-daemon?var-farm=lhb
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=13

  - name: an outbox that does not empty
    interval: 1m
    input_series:
      - series: 'turbine_monitor_outbox_alarms{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000"}'
        values: 1 0 2x20 0
    alert_rule_test:
      - {alertname: MonitorAlarmsUndelivered, eval_time: 0m}
      - {alertname: MonitorAlarmsUndelivered, eval_time: 10m}
      - {alertname: MonitorAlarmsUndelivered, eval_time: 23m}
      - alertname: MonitorAlarmsUndelivered
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: warning}
            exp_annotations:
              summary: "The monitor of lhb cannot publish its alarms"
              evidence_url: http://edge:3000/d/turbine-daemon?var-farm=lhb
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=14

  - name: a disk that fills
    interval: 1m
    input_series:
      - series: 'turbine_monitor_disk_free_bytes{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000"}'
        values: 2000000000x20 500000000x20
    alert_rule_test:
      - {alertname: MonitorDiskLow, eval_time: 20m}
      - {alertname: MonitorDiskLow, eval_time: 30m}
      - alertname: MonitorDiskLow
        eval_time: 40m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: warning}
            exp_annotations:
              summary: "The monitor of lhb has under 1 GB of disk left"
              evidence_url: http://edge:3000/d/turbine-daemon?var-farm=lhb
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=15

  - name: repeats after a reconnection and backfilled alarms tell nobody
    interval: 1m
    input_series:
      - series: 'turbine_monitor_samples_dropped_total{job="turbine-monitor",farm="lhb",reason="duplicate"}'
        values: 0+5x100
      - series: 'turbine_alarm_active{farm="lhb",turbine="T1",kind="icing"}'
        values: 1x100
    alert_rule_test:
      - {alertname: MonitorDroppingSamples, eval_time: 100m}
      - {alertname: TurbineIcing, eval_time: 100m}

  - name: a clock that is two hours behind
    interval: 1m
    input_series:
      - series: 'turbine_clock_offset_seconds{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",turbine="T1"}'
        values: 0x20 -7200x20 0x5
    alert_rule_test:
      - {alertname: MonitorClockOffset, eval_time: 30m}
      - {alertname: MonitorClockOffset, eval_time: 45m}
      - alertname: MonitorClockOffset
        eval_time: 40m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: warning, turbine: T1}
            exp_annotations:
              summary: "The clock of T1 differs from that of the monitor of lhb"
              evidence_url: http://edge:9310/
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=16

  - name: a notice that stays
    interval: 1m
    input_series:
      - series: 'turbine_monitor_notices{job="turbine-monitor",farm="lhb",status_page="http://edge:9310",grafana="http://edge:3000",kind="payload"}'
        values: 0x20 1x20 0x5
    alert_rule_test:
      - {alertname: MonitorNotice, eval_time: 30m}
      - {alertname: MonitorNotice, eval_time: 45m}
      - alertname: MonitorNotice
        eval_time: 40m
        exp_alerts:
          - exp_labels: {job: turbine-monitor, farm: lhb, status_page: "http://edge:9310", grafana: "http://edge:3000", severity: warning, kind: payload}
            exp_annotations:
              summary: "The page of lhb has a notice: payload"
              evidence_url: http://edge:9310/
              runbook_url: http://edge:3000/d/turbine-runbooks?viewPanel=17
