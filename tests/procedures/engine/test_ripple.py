"""A source that has settled, but ripples beyond the job's limit of scatter."""

import re

from tests.benches import altering, dry_run


def test_the_run_names_a_limit_that_the_source_can_meet(tmp_path):
    rough = altering(block={"block": {"stability_k": 0.3}})
    procedure = {"points": ["40 degC", "60 degC", "80 degC"], "stability": {"timeout": "40 min"}}
    failed = dry_run(tmp_path, procedure, alter=rough).outcome
    advised = re.search(r'only its scatter is too large.*scatter = "(.*)"', failed.reason)
    assert failed.state == "failed" and advised
    procedure["stability"] = {"scatter": advised[1], "timeout": "2 h"}
    assert dry_run(tmp_path, procedure, alter=rough).outcome.state == "finished"
