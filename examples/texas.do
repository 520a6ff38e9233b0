* From 1993, Texas doubled its prisons' capacity. How many more Black men did it imprison?
* Data: Cunningham and Kang (2019), from ssc install causaldata
causaldata texas.dta, use clear download

stcluster bmprison income ur poverty alcohol black perc1519 aidscapita, ///
    cluster(state) treated(Texas) time(year) start(1993) ///
    preset(panel) gaps

* The paper's plain test. It warns that Texas is far noisier than rho = 1 allows.
stcluster bmprison, cluster(state) treated(Texas) time(year) start(1993)
