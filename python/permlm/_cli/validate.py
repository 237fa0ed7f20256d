"""`permlm validate`."""

from .._validation.validate import validate
from .answer import Answer, attributes


def run_validate(seed: int) -> Answer:
    result = validate(rng=seed)
    keys = ("name", "instruction_set", "difference", "pvalue_difference", "tolerance", "passed")
    record = {"passed": result.passed, "checks": [attributes(c, *keys) for c in result.checks]}
    return Answer([result._report()], record, status=0 if result.passed else 1)
