"""Castle-doctrine laws and homicide, in the states that passed one alone or with one other.

Tools for staggered designs give no usable standard error for such small cohorts. Data: Cheng and
Hoekstra (2013), from `pip install causaldata`.
"""

from causaldata import castle

import stcluster

data = castle.load_pandas().data
data["first"] = data.year.where(data.post == 1).groupby(data.sid).transform("min")
cohort_size = data.groupby("first").sid.transform("nunique")
few = data[data["first"].isna() | (cohort_size <= 2)]

print(
    stcluster.ttest(
        few,
        "l_homicide",
        cluster="sid",
        cohort="first",
        time="year",
        preset="panel",
        baseline="all",
    )
)
print(stcluster.event_study(few, "l_homicide", cluster="sid", cohort="first", time="year"))
