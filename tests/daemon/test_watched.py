"""A farm that changes `watch` between two runs of the daemon."""

from contextlib import closing

import numpy as np
import pandas as pd

from monitor.records import MINUTE_MS, WINDOW_RESULTS
from monitor.store import inbox
from monitor.store.database import connect
from tests.servers import Client, Monitor, get, wait_for
from tests.synthetic import START_MS, series

OIL, STATOR, HUB = "component_oil_c", "component_stator_c", "component_hub_c"


def minutes(first, end):
    tags = {"Gost": 50, "Dst": 70, "Rt": 20}
    return [
        ("wind/test/T1/telemetry", tags | {"time": START_MS + at * MINUTE_MS, "wind_speed_ms": 8, "power_kw": 900 + at})
        for at in range(first, end)
    ]


def test_what_was_stored_keeps_its_name_and_a_misspelt_tag_is_shown(broker, tmp_path):
    with Client(broker.port) as gateway:
        with Monitor(tmp_path, broker.port, watch={"oil": "Gost", "stator": "Dst"}) as monitor:
            monitor.ready()
            gateway.send(minutes(0, 14))
            wait_for(lambda: monitor.messages() == 14, "the messages")
        with closing(connect(tmp_path / "state")) as db:  # one that the first run had yet to analyse
            inbox.put(db, series([START_MS + 14 * MINUTE_MS], wind_speed_ms=8, power_kw=914, **{OIL: 55, STATOR: 80}))
        with Monitor(tmp_path, broker.port, watch={"brake": "Brake", "hub": "Rt", "stator": "Dst"}) as monitor:
            monitor.ready()
            gateway.send(minutes(15, 40))
            wait_for(lambda: "brake is not watched" in get(monitor.url)[1], "the notice")
            wait_for(lambda: monitor.messages() == 25, "the messages")
            windows = pd.read_csv(monitor.export() / "windows.csv")
    assert list(windows) == ["time", "turbine", *WINDOW_RESULTS, "component_brake_c", HUB, STATOR, OIL]
    np.testing.assert_array_equal(windows[OIL], [50, 51, np.nan, np.nan])
    np.testing.assert_array_equal(windows[STATOR], [70, 71, 70, 70])
    np.testing.assert_array_equal(windows[HUB], [np.nan, 20, 20, 20])
