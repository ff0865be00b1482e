import json
import random

import pytest


def test_the_other_reading_has_the_threshold_of_its_riskiest_circle(cli, tmp_path):
    rng = random.Random(1)

    def circle(name, size, head):
        pairs = (rng.sample(range(size), 2) for _ in range(400))
        return [f"{n // 8},{name}{a},{name}{b},{head + n % 3}\n" for n, (a, b) in enumerate(pairs)]

    def cb(rows, *flags):
        (tmp_path / "a.csv").write_text("day,from,to,QZ\n" + "".join(rows))
        arguments = str(tmp_path / "a.csv"), "--mu", "7d", "--format", "json", *flags
        return json.loads(cli("threshold", *arguments)[1])[-1]

    large, dense = circle("A", 40, 1), circle("B", 30, 20)
    (doubt,) = cb(large + dense)["doubts"]
    assert doubt["other_beta"] == pytest.approx(cb(dense, "--weight", "QZ")["beta_crit"], rel=1e-4)
