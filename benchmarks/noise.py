"""A national run with causes under noise, beside the same run under withholding and with no protection."""

import resource
import secrets
from pathlib import Path

from causes import CAUSES, WARDS, YEAR, add_causes
from measuring import heading, line, whole_run

MOST_TIMES, REPEATS = 1.1, 4
PROTECTIONS = {
    "No protection": "",
    "Withholding": "smallest_count = 5",
    "Noise": 'smallest_count = 5\nprotection = "noise"\nsecret = "secret.txt"',
}


def processor_seconds(config: Path) -> float:
    """The processor time of one run, which other work on the machine disturbs less than it does the clock."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    whole_run(config, YEAR, repeats=1)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(demonstration: Path) -> None:
    heading(f"Protecting {WARDS:,} wards with {CAUSES} causes, in every format")
    _, caused = add_causes(demonstration)
    caused.with_name("secret.txt").write_text(secrets.token_hex(32))
    configs = [caused.with_name(f"{label}.toml") for label in PROTECTIONS]
    for config, keys in zip(configs, PROTECTIONS.values(), strict=True):
        config.write_text(f"{caused.read_text()}[publish]\n{keys}\n")
    rounds = [[processor_seconds(config) for config in configs] for _ in range(REPEATS)]
    none, withholding, noise = best = [min(times) for times in zip(*rounds, strict=True)]
    for label, seconds in zip(PROTECTIONS, best, strict=True):
        line(label, f"{seconds:.2f} s of processor time")
    met = noise / withholding <= MOST_TIMES
    line(
        "Noise against withholding", f"{noise / withholding:.2f} times as long", f"at most {MOST_TIMES}", met
    )
    line("Noise against no protection", f"{noise / none:.2f} times as long")
