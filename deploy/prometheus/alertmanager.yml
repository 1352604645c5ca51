route:
  receiver: operators
  # Not by turbine: those with the same alert come in one notice.
  group_by: [farm, alertname]
  group_wait: 2m
  # Turbines that follow in later windows come as one update.
  group_interval: 15m
  repeat_interval: 24h
  routes:
    - matchers: ['severity = "none"']
      receiver: nobody
    # A notice is repeated as seldom as Alertmanager's default retention allows.
    - matchers: ['severity = "info"']
      repeat_interval: 120h

inhibit_rules:
  # While the monitor cannot hear, its turbines' silence is no news.
  - source_matchers: ['alertname =~ "MonitorDown|MonitorBrokerDisconnected"']
    target_matchers: ['alertname =~ "TurbineNoData|MonitorNotReady|MonitorAlarmsUndelivered"']
    equal: [farm]
  - source_matchers: ['alertname =~ "MonitorDown|MonitorBrokerDisconnected"']
    target_matchers: ['alertname = "FarmSharedEvent"', 'event = "dead_link"']
    equal: [farm]
  # FarmGridOutage or FarmSharedEvent speaks for these.
  - source_matchers: ['alertname = "TurbineInSharedEvent"']
    target_matchers: ['alertname != "TurbineInSharedEvent"']
    equal: [farm, turbine, kind]

receivers:
  - name: nobody
  - name: operators
    # An example: put your own webhook here, or email_configs or any other receiver.
    webhook_configs:
      - url: http://127.0.0.1:9099/alerts
        send_resolved: true
