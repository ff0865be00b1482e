"""The seeded results of the installed epicore's Python calls, on a synthetic network.

Run as a script with a release's Python, it prints that release's results as JSON. They are numbers,
names and codes, and no sentences, whose wording may improve.
"""

import json
import random
from datetime import date, timedelta

import polars as pl

import epicore

FEVER = epicore.Disease(infectious="12d", stages=3, latent="4d", latent_stages=2)
TESTS = [("001", 30, "positive"), ("007", 33, "negative"), ("012", 36, "positive")]
NAMES = {
    "node",
    "region",
    "verdict",
    "status",
    "method",
    "measure",
    "tested_on",
}


def network():
    """Sixty holdings trade for 70 days along 400 pairs."""
    draw = random.Random(1)
    pairs = [draw.sample(range(60), 2) for _ in range(400)]
    rows = [
        (date(2024, 1, 1) + timedelta(draw.randrange(70)), f"{a:03}", f"{b:03}", draw.randint(1, 4))
        for a, b in draw.choices(pairs, k=2000)
    ]
    columns = ["date", "source", "target", "animals"]
    return epicore.read_network(pl.DataFrame(rows, columns, orient="row"))


def stages(net):
    def infectious(model):
        path = epicore.integrate(net, 0.1, model=model, origin="001", steps=60, disease=FEVER)
        return path.infected[::10].sum(axis=1).tolist()

    return {
        "thresholds": [epicore.threshold(net, disease=FEVER, model=m).beta for m in ("cb", "ib")],
        "sizes": epicore.simulate(net, 0.1, disease=FEVER, runs=100, seed=3).sizes.tolist(),
        "cb": infectious("cb"),
        "ib": infectious("ib"),
    }


def sweeps(net):
    def pinned(found):
        estimate = [found.status, found.beta, found.beta_low, found.beta_high]
        return {"estimate": estimate, **_columns(found.to_polars())}

    return {
        "plain": pinned(epicore.sweep(net, "12d", runs=1000, seed=3, beta=0.5)),
        "staged": pinned(epicore.sweep(net, disease=FEVER, runs=500, seed=3, label="north")),
    }


def verdicts(net):
    def pinned(found):
        tables = ("areas", "chances", "origins", "months")
        return {
            "verdict": [found.verdict, found.beta_crit],
            **{table: _columns(getattr(found, table).head(12)) for table in tables},
        }

    regions = {node: "north" if node < "030" else "south" for node in net.nodes}
    how = {"runs": 300, "seed": 3, "horizon": "60d"}
    return {
        "dies out": pinned(epicore.verdict(net, 0.005, "12d", **how)),
        "range": pinned(epicore.verdict(net, (0.02, 0.3), disease=FEVER, regions=regions, **how)),
    }


def forecasts(net):
    seen = epicore.infer(net, TESTS, 0.1, "12d", sensitivity=0.9, introduced=(20, 24), now=40)
    visits = epicore.visiting_list(seen)
    measures = epicore.standard_measures(visits, closed=3)
    ahead = epicore.forecast(seen, "14d", measures=measures, runs=100, seed=3)
    return {
        "infected": seen.infected.tolist(),
        "origin": seen.origin.tolist(),
        "cases": [cases[:, -1].tolist() for cases in ahead.cases.values()],
        "trade_lost": list(ahead.trade_lost.values()),
    }


def sentinels(net):
    def pinned(**how):
        found = epicore.choose_sentinels(net, 0.15, budget=4, horizon=40, runs=600, seed=3, **how)
        return {"nodes": list(found.nodes), **_columns(found.scores)}

    return {
        "often": pinned(mu="12d"),
        "soon": pinned(disease=FEVER, aim="soon", every="7d", sensitivity=0.8),
        "small": pinned(mu="12d", aim="small", holdout=False),
    }


def _columns(frame):
    kept = pl.selectors.numeric() | pl.selectors.boolean()
    return frame.select(kept | pl.selectors.by_name(NAMES, require_all=False)).to_dict(
        as_series=False
    )


def flattened(value, path=""):
    """Each list of values under its path, such as "/plain/cv"."""
    if not isinstance(value, dict):
        nested = value and isinstance(value[0], list)
        return flattened(dict(enumerate(value)), path) if nested else {path: value}
    return {
        inner: values
        for key, part in value.items()
        for inner, values in flattened(part, f"{path}/{key}").items()
    }


CALLS = {call.__name__: call for call in (stages, sweeps, verdicts, forecasts, sentinels)}

if __name__ == "__main__":
    results = flattened({name: call(network()) for name, call in CALLS.items()})
    lines = (f"{json.dumps(path)}: {json.dumps(values)}" for path, values in results.items())
    print("{", ",\n".join(lines), "}", sep="\n")
