# From the repository's root: docker build -f deploy/Dockerfile -t turbine-monitor .
FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/turbine-monitor && /opt/turbine-monitor/bin/pip install --no-cache-dir /source

FROM python:3.12-slim
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin turbine-monitor \
    && install -d -o turbine-monitor -g turbine-monitor -m 750 /var/lib/turbine-monitor
COPY --from=build /opt/turbine-monitor /opt/turbine-monitor
ENV PATH=/opt/turbine-monitor/bin:$PATH MPLCONFIGDIR=/tmp/matplotlib
USER 10001:10001
WORKDIR /etc/turbine-monitor
VOLUME /var/lib/turbine-monitor
EXPOSE 9310
HEALTHCHECK --start-period=2m --timeout=10s \
    CMD ["python", "-m", "monitor.web.probe", "monitor.yaml"]
ENTRYPOINT ["turbine-monitor"]
CMD ["run", "--config", "monitor.yaml"]
