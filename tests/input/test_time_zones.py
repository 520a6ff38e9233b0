"""Times with UTC offsets are instants."""

import numpy as np
import pandas as pd
import pytest

import stcluster as st
from support import DID, panel

pytestmark = pytest.mark.filterwarnings("ignore:::pyfixest")


def figures(result):
    return result.estimate, result.statistic


def like(result):
    return pytest.approx(figures(result), rel=1e-6)


def in_zones(data, first, step, zones):
    moments = pd.Timestamp(first, tz="UTC") + (data.year - 2000) * pd.Timedelta(step)
    pairs = zip(moments, data.state, strict=True)
    return data.assign(year=[at.tz_convert(zones[s % len(zones)]).isoformat() for at, s in pairs])


def test_offsets_are_instants_through_the_end_of_summer_time_and_across_zones():
    data, timed = panel(), {**DID, "baseline": 2}
    expected = like(st.ttest(data, "y", **timed))
    autumn = in_zones(data, "2021-11-07 03:00", "1h", ["America/New_York"])
    zones = in_zones(data, "2021-11-07 03:00", "1h", ["UTC", "Asia/Tokyo"])
    for rows, start in [(autumn, "2021-11-07 02:00"), (zones, "2021-11-07T08:00+01:00")]:
        assert figures(st.ttest(rows, "y", **{**timed, "start": start})) == expected
    with pytest.raises(st.StclusterError, match="several zones"):
        st.ttest(autumn, "y", **{**timed, "start": "2021-11-07 01:00"})


def test_local_midnights_are_days():
    data = panel()
    days = [
        f"2021-03-0{y - 1999}T00:00+0{s % 2}:00" for y, s in zip(data.year, data.state, strict=True)
    ]
    found = st.ttest(data.assign(year=days), "y", **{**DID, "start": "2021-03-05"})
    assert figures(found) == like(st.ttest(data, "y", **DID))


@pytest.mark.parametrize("zone", ["GMT-0400", "UTC-04:00"])
def test_an_offset_after_a_zones_name_keeps_its_sign(zone):
    data = panel()
    hours = data.year - 1990
    local, utc = (
        (f"2021-06-07 {h:02d}:00 {zone}" for h in hours - 4),
        (f"2021-06-07 {h}:00Z" for h in hours),
    )
    data["hour"] = np.where(data.state % 2, list(local), list(utc))
    found = st.ttest(data, "y", cluster="state", treatment="law", time="hour")
    assert found.statistic == pytest.approx(st.ttest(data, "y", **DID).statistic)
