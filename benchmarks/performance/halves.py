"""A script for either environment: `halves.py WORK FILE` times one model on the halves of inland_wt1."""

import json
import sys
import time

import numpy as np
import pandas as pd


def main(work: str, path: str) -> None:
    table = pd.read_csv(path)
    half, angle, y = len(table) // 2, np.radians(table["D"]), table["Y"].to_numpy()
    x = np.column_stack((table["V"], np.sin(angle), np.cos(angle), table[["air.density", "I", "S_b"]]))
    x, t = (x - x[:half].mean(axis=0)) / x[:half].std(axis=0), np.arange(half)
    covariates = table[["V", "D", "air.density", "I", "S_b"]].to_numpy()
    if work.startswith("dswe"):
        import dswe
    else:
        from monitor.models import TempGP
        from monitor.models.matching.pairs import match

    began, cpu_began = time.perf_counter(), time.process_time()
    if work.endswith("tempgp"):
        model = dswe.TempGP() if work.startswith("dswe") else TempGP()
        model.fit(x[:half], y[:half], t)
        result = {"rmse": float(np.sqrt(np.mean((np.ravel(model.predict(x[half:])) - y[half:]) ** 2)))}
    elif work.startswith("dswe"):
        matched = dswe.CovMatch([covariates[:half], covariates[half:]], [y[:half], y[half:]], circ_pos=[1])
        result = {"rows": len(matched.matched_data_X[0])}
    else:
        # dswe matches both ways, so this does too.
        sets = covariates[:half], covariates[half:]
        result = {"rows": sum(len(match(a, b, circular=[1]).after) for a, b in (sets, sets[::-1]))}
    times = {"seconds": time.perf_counter() - began, "cpu_seconds": time.process_time() - cpu_began}
    print(json.dumps(result | times))


if __name__ == "__main__":
    main(*sys.argv[1:])
