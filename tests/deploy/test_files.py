"""What can be checked without starting a server."""

import subprocess
import sys

import pytest
import yaml

from deploy.grafana.source.files import generated
from monitor.records import Kind
from tests.deploy.grafana import dashboard, rule_targets, targets
from tests.deploy.stack import COMPOSE, DEPLOY, run
from tests.servers import program


def shipped(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def test_the_committed_grafana_files_are_current():
    files = generated()
    assert [path.name for path, text in files.items() if path.read_text() != text] == [], "run `make dashboards`"
    assert set(DEPLOY.glob("grafana/**/*.json")) == set(files)


def test_every_query_names_the_provisioned_datasource():
    (source,) = shipped("grafana/provisioning/datasources/prometheus.yaml")["datasources"]
    used = {target["datasource"]["uid"] for target in targets("farm", "turbine", "daemon") + rule_targets()}
    assert used == {source["uid"]}


def test_every_alert_has_a_test_case_and_links_to_its_own_runbook():
    rules = [rule for group in shipped("prometheus/rules.yml")["groups"] for rule in group["rules"]]
    cases = [case for test in shipped("prometheus/rules.test.yml")["tests"] for case in test["alert_rule_test"]]
    assert {case["alertname"] for case in cases if "exp_alerts" in case} == {rule["alert"] for rule in rules}
    runbooks = dashboard("runbooks")
    titles = {f"/d/{runbooks['uid']}?viewPanel={panel['id']}": panel["title"] for panel in runbooks["panels"]}
    for rule in rules:
        assert titles[rule["annotations"]["runbook_url"].rpartition("}}")[2]] == rule["alert"]


@pytest.mark.parametrize("kind", Kind)
def test_every_kind_of_alarm_has_a_rule_that_heeds_acknowledgement_and_a_runbook(kind):
    rules = [rule for group in shipped("prometheus/rules.yml")["groups"] for rule in group["rules"]]
    own = [rule for rule in rules if f'turbine_alarm_active{{job="turbine-monitor",kind="{kind}"}}' in rule["expr"]]
    assert len(own) == 1, f"deploy/prometheus/rules.yml needs one rule for {kind}"
    assert "unless last_over_time(turbine_alarm_acknowledged[1h]) == 1" in own[0]["expr"]
    assert f"\n## {own[0]['alert']}\n" in (DEPLOY.parent / "docs/runbooks.md").read_text()


def test_the_rules_pass_their_cases():
    run(program("promtool"), "test", "rules", DEPLOY / "prometheus/rules.test.yml")


def test_systemd_accepts_the_unit(tmp_path):
    """`verify` wants the program to exist."""
    text = (DEPLOY / "systemd/turbine-monitor.service").read_text()
    unit = tmp_path / "turbine-monitor.service"
    unit.write_text(text.replace("/opt/turbine-monitor/bin/turbine-monitor", sys.executable))
    assert run(program("systemd-analyze"), "verify", unit) == ""


def test_the_compose_file_fits_its_schema_and_mounts_what_exists(site):
    run(sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")
    sources = [mount.split(":")[0] for service in COMPOSE["services"].values() for mount in service["volumes"]]
    for source in sources + [secret["file"] for secret in COMPOSE["secrets"].values()]:
        folder = site.folder.parent if source.startswith("./site/") else DEPLOY
        assert source in COMPOSE["volumes"] or (folder / source).exists(), source


def test_setup_makes_private_random_passwords_and_keeps_what_is_there(site):
    def contents():
        return {path.name: path.read_text() for path in site.folder.iterdir()}

    before = contents()
    passwords = {text for name, text in before.items() if name.endswith("_password")}
    assert [len(password) for password in passwords] == [36] * 5
    assert site.folder.stat().st_mode & 0o077 == 0
    run(DEPLOY / "setup.sh", "other", "edge", site.folder)
    assert contents() == before


@pytest.mark.parametrize(("farm", "host"), [("a/b", "edge"), ("", "edge"), ("lhb", "edge:3000")])
def test_setup_refuses_a_bad_name(tmp_path, farm, host):
    done = subprocess.run([DEPLOY / "setup.sh", farm, host, tmp_path / "site"], capture_output=True, text=True)
    assert (done.returncode, done.stderr[:6]) == (2, "error:")
    assert not (tmp_path / "site").exists()
