"""In October 2005, Florida passed the first "stand your ground" law. Did homicides rise?

Data: Cheng and Hoekstra (2013), from `pip install causaldata`.
"""

from causaldata import castle

import stcluster

data = castle.load_pandas().data
data = data[(data.sid == 10) | (data.groupby("sid").post.transform("max") == 0)]

result = stcluster.ttest(
    data,
    "homicide ~ unemployrt + poverty",  # per 100,000 people
    cluster="sid",
    treatment="post",
    time="year",
    anticipation=1,  # 2005 is partly treated
    preset="panel",
)
print(result)
print(result.scales)
result.plot(kind="gaps").figure.savefig("florida.png", dpi=130)  # type: ignore[union-attr]
