"""From 1993, Texas doubled its prisons' capacity. How many more Black men did it imprison?

Data: Cunningham and Kang (2019), from `pip install causaldata`.
"""

from typing import Any

from causaldata import texas

import stcluster

data = texas.load_pandas().data
design: dict[str, Any] = {"cluster": "state", "treated": "Texas", "time": "year", "start": 1993}
model = "bmprison ~ income + ur + poverty + alcohol + black + perc1519 + aidscapita"

recommended = stcluster.ttest(data, model, **design, preset="panel")
print(recommended)
recommended.plot(kind="gaps").figure.savefig("texas.png")  # type: ignore[union-attr]

# The paper's plain test. It warns that Texas is far noisier than rho = 1 allows.
print(stcluster.ttest(data, "bmprison", **design))
