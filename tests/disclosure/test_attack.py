"""The reader of `attack.py` has three revisions of 2001, and the releases of 2002 and 2003."""

import numpy as np
import pytest

from attack import country_of, draw_deaths, public_tables, success_rates
from causes import BY_CAUSE
from releases import run

pytestmark = pytest.mark.slow

NOISE = {"smallest_count": 5, "protection": "noise", "secret": "secret.txt"}


def publish(cli, folder, deaths, protection, secret="0123456789abcdef" * 2):
    """Map each release to whether it holds the late deaths."""
    (folder / "secret.txt").write_text(secret)
    releases = {}
    for year, sexes, with_late in (
        (2001, ["male", "female"], False),
        (2001, ["persons"], False),
        (2001, ["male", "female"], True),
        (2002, ["male", "female"], True),
        (2003, ["male", "female"], True),
    ):
        config = country_of(deaths, with_late=with_late).write(
            folder,
            input=BY_CAUSE,
            geography={"levels": {"board": {"code": "board"}}},
            method={"sexes": sexes},
            aggregation={"strategy": "none"},
            simulation={"replicates": 0},
            trend={"first_year": 2001} if year == 2003 else {},
            models={"run": ["care-homes"] * (year == 2002)},
            mortality={"indicators": ["smr", "standardised_rate:0-75"], "gaps": True},
            publish={"life_tables": ["national", "parent", "board"]} | protection,
        )
        releases[run(cli, config, year=year)] = with_late
    return releases


def test_measure(cli, tmp_path):
    import os,time
    for n,p in ((20,{}),(20,{"smallest_count":5}),(400,NOISE)):
        deaths=draw_deaths(n); f=tmp_path/str(len(p)); f.mkdir(); t=time.process_time()
        r=publish(cli,f,deaths,p); u=time.process_time()
        open('/tmp/scratch/noise/log','a').write(f"{p} {success_rates(r,deaths)} {u-t} {time.process_time()-u} {sorted({s.name for x in r for s,_ in public_tables(x)})}\n")
