# Run ./setup.sh first. See docs/guide/install.md.
name: turbine-monitor

# On the host's network the same config files serve with and without containers, and the host's firewall applies.
x-service: &service
  network_mode: host
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

services:
  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0
    # Root only to hash the passwords and hand over the files; the broker then changes to its own user.
    cap_add: [CHOWN, DAC_OVERRIDE, SETGID, SETUID]
    entrypoint: [/bin/sh, -ec]
    command:
      - |
        umask 077
        cat /run/secrets/broker_logins >/etc/mosquitto/passwords
        cat /run/secrets/acl >/etc/mosquitto/acl
        mosquitto_passwd -U /etc/mosquitto/passwords
        chown -R mosquitto:mosquitto /etc/mosquitto /var/lib/mosquitto
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    tmpfs: [/etc/mosquitto]
    secrets: [broker_logins, acl]
    volumes:
      - ./mosquitto/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto:/var/lib/mosquitto
    stop_grace_period: 2m  # it saves its queue as it stops

  monitor:
    <<: *service
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    init: true
    read_only: true
    tmpfs: [/tmp]
    secrets:
      - {source: monitor_password, target: /etc/turbine-monitor/monitor_password}
      - {source: status_password, target: /etc/turbine-monitor/status_password}
    volumes:
      - ./site/monitor.yaml:/etc/turbine-monitor/monitor.yaml:ro
      - monitor:/var/lib/turbine-monitor
    depends_on: [mosquitto]
    stop_grace_period: 2m

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=3y
      - --web.listen-address=127.0.0.1:9090
    secrets:
      - {source: status_password, target: /etc/prometheus/status_password}
    volumes:
      - ./prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/rules.yml:/etc/prometheus/rules.yml:ro
      - ./site/targets.yml:/etc/prometheus/targets.yml:ro
      - prometheus:/prometheus

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --web.listen-address=127.0.0.1:9093
      - --cluster.listen-address=
    volumes:
      - ./site/alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro
      - alertmanager:/alertmanager

  grafana:
    <<: *service
    image: grafana/grafana:11.6.5
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana_password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/farm.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    secrets: [grafana_password]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

secrets:
  acl: {file: ./site/acl}
  broker_logins: {file: ./site/broker_logins}
  grafana_password: {file: ./site/grafana_password}
  monitor_password: {file: ./site/monitor_password}
  status_password: {file: ./site/status_password}

volumes:
  alertmanager:
  grafana:
  monitor:
  mosquitto:
  prometheus:
