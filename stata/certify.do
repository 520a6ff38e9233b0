* Certifies stcluster in this Stata against the values that the Python core gives.
* Run it in the folder that holds certify.dta. It clears the data in memory.
* Written by tests/parity/write_certify.py: change that, not this.
version 16.0
adopath ++ "`c(pwd)'"
stcluster_setup
use certify.dta, clear

* k=1
stclusteri, m(10) t(2.5)
assert abs(r(critical_value) - (2.3725704483)) <= 2e-08
assert abs(r(pvalue) - (0.04098133411)) <= 4e-10

* k=1 without a closed form
stclusteri, m(3) t(1.2) rho(0.3) level(80)
assert abs(r(critical_value) - (1.22685988817)) <= 1e-08
assert abs(r(pvalue) - (0.206439914481)) <= 2e-09

* k=2
stclusteri, m(25) t(-4.0) rho(2) k(2) level(99)
assert abs(r(critical_value) - (5.75562848772)) <= 6e-08
assert abs(r(pvalue) - (0.0633862564943)) <= 6e-10

* k=m
stclusteri, m(6) t(30.0) k(6)
assert abs(r(critical_value) - (31.1290392755)) <= 3e-07
assert abs(r(pvalue) - (0.0518742365034)) <= 5e-10

* tiny p
stclusteri, m(50) t(40.0) k(2)
assert abs(r(critical_value) - (2.05078612288)) <= 2e-08
assert abs(r(pvalue) - (2.67680900484e-38)) <= 3e-46

* one-sided
stclusteri, m(9) t(-2.5) k(3) alternative(less) level(90)
assert abs(r(critical_value) - (1.68552817544)) <= 2e-08
assert abs(r(pvalue) - (0.0372944580463)) <= 4e-10

* first guess fails
stclusteri, m(5) t(2.0) rho(0.2) k(2) level(99)
assert abs(r(critical_value) - (2.26031186879)) <= 2e-08
assert abs(r(pvalue) - (0.015183109078)) <= 2e-10

* first guess fails, k=4
stclusteri, m(10) t(0.9) rho(0.1) k(4)
assert abs(r(critical_value) - (0.754280327794)) <= 8e-09
assert abs(r(pvalue) - (0.024188569687)) <= 2e-10

* rho=0
stclusteri, m(8) t(0.6) rho(0) k(2) level(80)
assert abs(r(critical_value) - (0.525657483038)) <= 5e-09
assert abs(r(pvalue) - (0.134860038672)) <= 1e-09

* means
stcluster y, cluster(state) treated(3)
assert abs(e(conf_low) - (-1.63743890719)) <= 2e-08
assert abs(e(conf_high) - (4.27117741489)) <= 4e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert missing(e(drift_before))
assert missing(e(drift_breakdown))
assert missing(e(drift_rank))
assert missing(e(drift_shift))
assert abs(e(estimate) - (1.31686925385)) <= 1e-08
assert abs(e(largest_rho) - (0.290199844152)) <= 3e-09
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.317257412593)) <= 3e-09
assert abs(e(rho) - (1)) <= 1e-08
assert missing(e(rho_auto))
assert abs(e(statistic) - (1.16600701056)) <= 1e-08

* means with covariates
stcluster y x i.sector_id [aweight=w], cluster(state) treated(3)
assert abs(e(conf_low) - (-1.75858926495)) <= 2e-08
assert abs(e(conf_high) - (4.33678825741)) <= 4e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert missing(e(drift_before))
assert missing(e(drift_breakdown))
assert missing(e(drift_rank))
assert missing(e(drift_shift))
assert abs(e(estimate) - (1.28909949623)) <= 1e-08
assert abs(e(largest_rho) - (0.248213683056)) <= 2e-09
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (572)) <= 6e-06
assert abs(e(pvalue) - (0.34057647602)) <= 3e-09
assert abs(e(rho) - (1)) <= 1e-08
assert missing(e(rho_auto))
assert abs(e(statistic) - (1.10644574512)) <= 1e-08

* ready-made
stcluster b, cluster(state) treated(3)
assert abs(e(conf_low) - (-2.92129575004)) <= 3e-08
assert abs(e(conf_high) - (3.74901462477)) <= 4e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert missing(e(drift_before))
assert missing(e(drift_breakdown))
assert missing(e(drift_rank))
assert missing(e(drift_shift))
assert abs(e(estimate) - (0.413859437362)) <= 4e-09
assert missing(e(largest_rho))
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (8)) <= 8e-08
assert abs(e(pvalue) - (1)) <= 1e-08
assert abs(e(rho) - (1)) <= 1e-08
assert missing(e(rho_auto))
assert abs(e(statistic) - (0.324601942238)) <= 3e-09

* post
stcluster y, cluster(state) treated(3) post(post)
assert abs(e(conf_low) - (1.29075355157)) <= 1e-08
assert abs(e(conf_high) - (2.22568529602)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert missing(e(drift_before))
assert missing(e(drift_breakdown))
assert missing(e(drift_rank))
assert missing(e(drift_shift))
assert abs(e(estimate) - (1.7582194238)) <= 2e-08
assert abs(e(largest_rho) - (4.00305780118)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (9.28030961732e-05)) <= 9e-13
assert abs(e(rho) - (1)) <= 1e-08
assert missing(e(rho_auto))
assert abs(e(statistic) - (9.83869417353)) <= 1e-07

* time and start
stcluster y, cluster(state) treated(3) time(year) start(2004)
assert abs(e(conf_low) - (1.19119411937)) <= 1e-08
assert abs(e(conf_high) - (2.19510548157)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.0974472723674)) <= 1e-09
assert abs(e(drift_breakdown) - (0.292829700089)) <= 3e-09
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.69314980047)) <= 2e-08
assert abs(e(largest_rho) - (3.58613921701)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.000171033697023)) <= 2e-12
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.57334494433)) <= 2e-08
assert abs(e(statistic) - (8.82356943709)) <= 9e-08

* treatment
stcluster y, cluster(state) treatment(law) time(year)
assert abs(e(conf_low) - (1.19119411937)) <= 1e-08
assert abs(e(conf_high) - (2.19510548157)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.0974472723674)) <= 1e-09
assert abs(e(drift_breakdown) - (0.292829700089)) <= 3e-09
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.69314980047)) <= 2e-08
assert abs(e(largest_rho) - (3.58613921701)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.000171033697023)) <= 2e-12
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.57334494433)) <= 2e-08
assert abs(e(statistic) - (8.82356943709)) <= 9e-08

* no period effects
stcluster y, cluster(state) treated(3) time(year) start(2004) noperiodeffects
assert abs(e(conf_low) - (1.29075355157)) <= 1e-08
assert abs(e(conf_high) - (2.22568529602)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.0974472723674)) <= 1e-09
assert abs(e(drift_breakdown) - (0.317304265736)) <= 3e-09
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.7582194238)) <= 2e-08
assert abs(e(largest_rho) - (4.00305780118)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (9.28030961732e-05)) <= 9e-13
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.57334494433)) <= 2e-08
assert abs(e(statistic) - (9.83869417353)) <= 1e-07

* covariates
stcluster y x i.sector_id, cluster(state) treated(3) time(year) start(2004) rho(1.5) k(2)
assert abs(e(conf_low) - (1.05228168684)) <= 1e-08
assert abs(e(conf_high) - (2.27664885164)) <= 2e-08
assert abs(e(critical_value) - (4.18043442295)) <= 4e-08
assert abs(e(drift_before) - (-0.174498203683)) <= 2e-09
assert abs(e(drift_breakdown) - (0.259345078401)) <= 3e-09
assert abs(e(drift_rank) - (3)) <= 3e-08
assert abs(e(drift_shift) - (4.05745770587)) <= 4e-08
assert abs(e(estimate) - (1.66446526924)) <= 2e-08
assert abs(e(largest_rho) - (4.16376620853)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (573)) <= 6e-06
assert abs(e(pvalue) - (0.000635461930676)) <= 6e-12
assert abs(e(rho) - (1.5)) <= 2e-08
assert abs(e(rho_auto) - (2.31009561782)) <= 2e-08
assert abs(e(statistic) - (11.3661785572)) <= 1e-07

* absorb and weights
stcluster y [aweight=w], cluster(state) treated(3) time(year) start(2004) absorb(county)
assert abs(e(conf_low) - (0.855521456589)) <= 9e-09
assert abs(e(conf_high) - (2.27609813541)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.118861976182)) <= 1e-09
assert abs(e(drift_breakdown) - (0.222697433149)) <= 2e-09
assert abs(e(drift_rank) - (3)) <= 3e-08
assert abs(e(drift_shift) - (3.84163142113)) <= 4e-08
assert abs(e(estimate) - (1.565809796)) <= 2e-08
assert abs(e(largest_rho) - (2.32617180027)) <= 2e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (573)) <= 6e-06
assert abs(e(pvalue) - (0.00167311550731)) <= 2e-11
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.76965798778)) <= 2e-08
assert abs(e(statistic) - (5.76658394612)) <= 6e-08

* triple differences
stcluster y, cluster(state) treated(3) time(year) start(2004) group(young)
assert abs(e(conf_low) - (-1.61047074382)) <= 2e-08
assert abs(e(conf_high) - (2.55771847926)) <= 3e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.360759995212)) <= 4e-09
assert missing(e(drift_breakdown))
assert abs(e(drift_rank) - (1)) <= 1e-08
assert abs(e(drift_shift) - (4.07894736842)) <= 4e-08
assert abs(e(estimate) - (0.473623867717)) <= 5e-09
assert missing(e(largest_rho))
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.598268038893)) <= 6e-09
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (0.837304341421)) <= 8e-09
assert abs(e(statistic) - (0.594470690415)) <= 6e-09

* exposed
stcluster y, cluster(state) treated(3) time(year) start(2004) group(sector) exposed(mill)
assert abs(e(conf_low) - (-2.23428956683)) <= 2e-08
assert abs(e(conf_high) - (2.66931587647)) <= 3e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.0178457828715)) <= 2e-10
assert missing(e(drift_breakdown))
assert abs(e(drift_rank) - (7)) <= 7e-08
assert abs(e(drift_shift) - (3.93333333333)) <= 4e-08
assert abs(e(estimate) - (0.217513154819)) <= 2e-09
assert missing(e(largest_rho))
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (1)) <= 1e-08
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.75327431379)) <= 2e-08
assert abs(e(statistic) - (0.232067488664)) <= 2e-09

* one control
stcluster y, cluster(state) treated(1 2 4 5 6 7 8) time(year) start(2004)
assert abs(e(conf_low) - (-2.19510548157)) <= 2e-08
assert abs(e(conf_high) - (-1.19119411937)) <= 1e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (0.0974472723674)) <= 1e-09
assert abs(e(drift_breakdown) - (-0.292829700089)) <= 3e-09
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (-1.69314980047)) <= 2e-08
assert abs(e(largest_rho) - (3.58613921701)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.000171033697023)) <= 2e-12
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.57334494433)) <= 2e-08
assert abs(e(statistic) - (-8.82356943709)) <= 9e-08

* string ids
stcluster y, cluster(name) treated("State 3") time(year) start(2004)
assert abs(e(conf_low) - (1.19119411937)) <= 1e-08
assert abs(e(conf_high) - (2.19510548157)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.0974472723674)) <= 1e-09
assert abs(e(drift_breakdown) - (0.292829700089)) <= 3e-09
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.69314980047)) <= 2e-08
assert abs(e(largest_rho) - (3.58613921701)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.000171033697023)) <= 2e-12
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.57334494433)) <= 2e-08
assert abs(e(statistic) - (8.82356943709)) <= 9e-08

* labelled ids
stcluster y, cluster(labelled) treated("Third state") time(year) start(2004)
assert abs(e(conf_low) - (1.19119411937)) <= 1e-08
assert abs(e(conf_high) - (2.19510548157)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.0974472723674)) <= 1e-09
assert abs(e(drift_breakdown) - (0.292829700089)) <= 3e-09
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.69314980047)) <= 2e-08
assert abs(e(largest_rho) - (3.58613921701)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.000171033697023)) <= 2e-12
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.57334494433)) <= 2e-08
assert abs(e(statistic) - (8.82356943709)) <= 9e-08

* quarters
stcluster y, cluster(state) treated(3) time(quarter) start(tq(2011q3))
assert abs(e(conf_low) - (1.19119411937)) <= 1e-08
assert abs(e(conf_high) - (2.19510548157)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.0974472723674)) <= 1e-09
assert abs(e(drift_breakdown) - (0.292829700089)) <= 3e-09
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.69314980047)) <= 2e-08
assert abs(e(largest_rho) - (3.58613921701)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.000171033697023)) <= 2e-12
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.57334494433)) <= 2e-08
assert abs(e(statistic) - (8.82356943709)) <= 9e-08

* two columns
stcluster y, cluster(state) treated(3) time(calendar month) start(2010 2)
assert abs(e(conf_low) - (1.19119411937)) <= 1e-08
assert abs(e(conf_high) - (2.19510548157)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.0974472723674)) <= 1e-09
assert abs(e(drift_breakdown) - (0.292829700089)) <= 3e-09
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.69314980047)) <= 2e-08
assert abs(e(largest_rho) - (3.58613921701)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.000171033697023)) <= 2e-12
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.57334494433)) <= 2e-08
assert abs(e(statistic) - (8.82356943709)) <= 9e-08

* time format
stcluster y, cluster(state) treated(3) time(packed) start(210) timeformat(%m%y)
assert abs(e(conf_low) - (1.19119411937)) <= 1e-08
assert abs(e(conf_high) - (2.19510548157)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.0974472723674)) <= 1e-09
assert abs(e(drift_breakdown) - (0.292829700089)) <= 3e-09
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.69314980047)) <= 2e-08
assert abs(e(largest_rho) - (3.58613921701)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.000171033697023)) <= 2e-12
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.57334494433)) <= 2e-08
assert abs(e(statistic) - (8.82356943709)) <= 9e-08

* waves
stcluster y, cluster(state) treated(3) time(wave) start("wave 10")
assert abs(e(conf_low) - (1.19119411937)) <= 1e-08
assert abs(e(conf_high) - (2.19510548157)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.0974472723674)) <= 1e-09
assert abs(e(drift_breakdown) - (0.292829700089)) <= 3e-09
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.69314980047)) <= 2e-08
assert abs(e(largest_rho) - (3.58613921701)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.000171033697023)) <= 2e-12
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.57334494433)) <= 2e-08
assert abs(e(statistic) - (8.82356943709)) <= 9e-08

* greater
stcluster y, cluster(state) treated(3) time(year) start(2004) alternative(greater) null(0.25) level(90)
assert abs(e(conf_low) - (1.39780055182)) <= 1e-08
assert missing(e(conf_high))
assert abs(e(critical_value) - (1.53916363626)) <= 2e-08
assert abs(e(drift_before) - (-0.0974472723674)) <= 1e-09
assert abs(e(drift_breakdown) - (0.282162315854)) <= 3e-09
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.69314980047)) <= 2e-08
assert abs(e(largest_rho) - (5.20992718924)) <= 5e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.000206085346719)) <= 2e-12
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.57334494433)) <= 2e-08
assert abs(e(statistic) - (7.52073589061)) <= 8e-08

* less
stcluster y, cluster(state) treated(3) time(year) start(2004) alternative(less) null(3) k(7)
assert missing(e(conf_low))
assert abs(e(conf_high) - (4.90018937335)) <= 5e-08
assert abs(e(critical_value) - (16.7129549618)) <= 2e-07
assert abs(e(drift_before) - (-0.0974472723674)) <= 1e-09
assert missing(e(drift_breakdown))
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.69314980047)) <= 2e-08
assert abs(e(largest_rho) - (0.40647259292)) <= 4e-09
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.118234784285)) <= 1e-09
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.57334494433)) <= 2e-08
assert abs(e(statistic) - (-6.8104331207)) <= 7e-08

* sensitivity
stcluster y, cluster(state) treated(3) time(year) start(2004) sensitivity size(county)
assert abs(e(conf_low) - (1.19119411937)) <= 1e-08
assert abs(e(conf_high) - (2.19510548157)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.0974472723674)) <= 1e-09
assert abs(e(drift_breakdown) - (0.292829700089)) <= 3e-09
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.69314980047)) <= 2e-08
assert abs(e(largest_rho) - (3.58613921701)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.000171033697023)) <= 2e-12
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.57334494433)) <= 2e-08
assert abs(el(e(bounds), 1, colnumb(e(bounds), "rho")) - (3.58613921701)) <= 4e-08
assert abs(el(e(bounds), 2, colnumb(e(bounds), "rho")) - (3.22555703298)) <= 3e-08
assert abs(el(e(bounds), 3, colnumb(e(bounds), "rho")) - (2.8181602993)) <= 3e-08
assert abs(el(e(bounds), 4, colnumb(e(bounds), "rho")) - (2.34743048177)) <= 2e-08
assert abs(el(e(bounds), 5, colnumb(e(bounds), "rho")) - (1.78508303972)) <= 2e-08
assert abs(el(e(bounds), 6, colnumb(e(bounds), "rho")) - (1.08585393266)) <= 1e-08
assert abs(el(e(bounds), 7, colnumb(e(bounds), "rho")) - (0.261991211862)) <= 3e-09
assert abs(el(e(bounds), 1, colnumb(e(bounds), "rho_pre_period")) - (2.07428624451)) <= 2e-08
assert abs(el(e(bounds), 2, colnumb(e(bounds), "rho_pre_period")) - (1.92801945851)) <= 2e-08
assert abs(el(e(bounds), 3, colnumb(e(bounds), "rho_pre_period")) - (1.46266503473)) <= 1e-08
assert abs(el(e(bounds), 4, colnumb(e(bounds), "rho_pre_period")) - (1.41453616111)) <= 1e-08
assert abs(el(e(bounds), 5, colnumb(e(bounds), "rho_pre_period")) - (1.24912283761)) <= 1e-08
assert abs(el(e(bounds), 6, colnumb(e(bounds), "rho_pre_period")) - (1.03200608954)) <= 1e-08
assert abs(el(e(bounds), 7, colnumb(e(bounds), "rho_pre_period")) - (0.974774473688)) <= 1e-08
assert abs(el(e(bounds), 1, colnumb(e(bounds), "rho_size")) - (1.61324295036)) <= 2e-08
assert abs(el(e(bounds), 2, colnumb(e(bounds), "rho_size")) - (1.51129217034)) <= 2e-08
assert abs(el(e(bounds), 3, colnumb(e(bounds), "rho_size")) - (1.40060977666)) <= 1e-08
assert abs(el(e(bounds), 4, colnumb(e(bounds), "rho_size")) - (1.28147005153)) <= 1e-08
assert abs(el(e(bounds), 5, colnumb(e(bounds), "rho_size")) - (1.14619872535)) <= 1e-08
assert abs(el(e(bounds), 6, colnumb(e(bounds), "rho_size")) - (0.821423103822)) <= 8e-09
assert abs(el(e(bounds), 7, colnumb(e(bounds), "rho_size")) - (0.596001773689)) <= 6e-09
assert abs(e(statistic) - (8.82356943709)) <= 9e-08

* event study
stcluster y, cluster(state) treated(3) time(year) start(2004) eventstudy base(2002)
assert abs(e(conf_low) - (1.19119411937)) <= 1e-08
assert abs(e(conf_high) - (2.19510548157)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.0974472723674)) <= 1e-09
assert abs(e(drift_breakdown) - (0.292829700089)) <= 3e-09
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.69314980047)) <= 2e-08
assert abs(el(e(events), 1, colnumb(e(events), "conf_low")) - (-1.3589108874)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "conf_low")) - (0.0369275303746)) <= 4e-10
assert abs(el(e(events), 3, colnumb(e(events), "conf_low")) - (-1.7652747973)) <= 2e-08
assert abs(el(e(events), 4, colnumb(e(events), "conf_low")) - (0.247606939806)) <= 2e-09
assert abs(el(e(events), 5, colnumb(e(events), "conf_low")) - (0.0934545449509)) <= 9e-10
assert abs(el(e(events), 6, colnumb(e(events), "conf_low")) - (0.863820799872)) <= 9e-09
assert abs(el(e(events), 7, colnumb(e(events), "conf_low")) - (1.30680680985)) <= 1e-08
assert abs(el(e(events), 1, colnumb(e(events), "estimate")) - (-0.0201657838782)) <= 2e-10
assert abs(el(e(events), 2, colnumb(e(events), "estimate")) - (0.998828984544)) <= 1e-08
assert abs(el(e(events), 3, colnumb(e(events), "estimate")) - (-0.0120470302548)) <= 1e-10
assert abs(el(e(events), 4, colnumb(e(events), "estimate")) - (1.19949582664)) <= 1e-08
assert abs(el(e(events), 5, colnumb(e(events), "estimate")) - (2.24773005868)) <= 2e-08
assert abs(el(e(events), 6, colnumb(e(events), "estimate")) - (2.10335915224)) <= 2e-08
assert abs(el(e(events), 7, colnumb(e(events), "estimate")) - (1.94879748259)) <= 2e-08
assert abs(el(e(events), 1, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 3, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 4, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 5, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 6, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 7, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 1, colnumb(e(events), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "pvalue")) - (0.0440304588069)) <= 4e-10
assert abs(el(e(events), 3, colnumb(e(events), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(events), 4, colnumb(e(events), "pvalue")) - (0.0215688487553)) <= 2e-10
assert abs(el(e(events), 5, colnumb(e(events), "pvalue")) - (0.0433115892799)) <= 4e-10
assert abs(el(e(events), 6, colnumb(e(events), "pvalue")) - (0.00599676088841)) <= 6e-11
assert abs(el(e(events), 7, colnumb(e(events), "pvalue")) - (0.000306423468296)) <= 3e-12
assert abs(el(e(events), 1, colnumb(e(events), "pvalue_adjusted")) - (1)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "pvalue_adjusted")) - (0.132091376421)) <= 1e-09
assert abs(el(e(events), 3, colnumb(e(events), "pvalue_adjusted")) - (1)) <= 1e-08
assert abs(el(e(events), 4, colnumb(e(events), "pvalue_adjusted")) - (0.0431376975106)) <= 4e-10
assert abs(el(e(events), 5, colnumb(e(events), "pvalue_adjusted")) - (0.0433115892799)) <= 4e-10
assert abs(el(e(events), 6, colnumb(e(events), "pvalue_adjusted")) - (0.0179902826652)) <= 2e-10
assert abs(el(e(events), 7, colnumb(e(events), "pvalue_adjusted")) - (0.00122569387318)) <= 1e-11
assert abs(el(e(events), 1, colnumb(e(events), "uniform_low")) - (-1.81878574337)) <= 2e-08
assert abs(el(e(events), 2, colnumb(e(events), "uniform_low")) - (-0.293497052718)) <= 3e-09
assert abs(el(e(events), 3, colnumb(e(events), "uniform_low")) - (-2.36752937493)) <= 2e-08
assert abs(el(e(events), 4, colnumb(e(events), "uniform_low")) - (-0.170317623987)) <= 2e-09
assert abs(el(e(events), 5, colnumb(e(events), "uniform_low")) - (-0.852375022786)) <= 9e-09
assert abs(el(e(events), 6, colnumb(e(events), "uniform_low")) - (0.319604418753)) <= 3e-09
assert abs(el(e(events), 7, colnumb(e(events), "uniform_low")) - (1.0249423238)) <= 1e-08
assert abs(e(largest_rho) - (3.58613921701)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(placebo_pvalue) - (0.132091376421)) <= 1e-09
assert abs(e(pretrend_pvalue) - (1)) <= 1e-08
assert abs(e(pvalue) - (0.000171033697023)) <= 2e-12
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.57334494433)) <= 2e-08
assert abs(e(statistic) - (8.82356943709)) <= 9e-08

* auto
stcluster y x [aweight=w], cluster(state) treated(3) time(year) start(2004) rho(auto)
assert abs(e(conf_low) - (0.758761563323)) <= 8e-09
assert abs(e(conf_high) - (2.35562349591)) <= 2e-08
assert abs(e(critical_value) - (4.99533886419)) <= 5e-08
assert abs(e(drift_before) - (-0.187126675414)) <= 2e-09
assert abs(e(drift_breakdown) - (0.196012542985)) <= 2e-09
assert abs(e(drift_rank) - (4)) <= 4e-08
assert abs(e(drift_shift) - (3.87098474296)) <= 4e-08
assert abs(e(estimate) - (1.55719252961)) <= 2e-08
assert abs(e(largest_rho) - (3.96356394205)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (572)) <= 6e-06
assert abs(e(pvalue) - (0.00308728551985)) <= 3e-11
assert abs(e(rho) - (2.0061934715)) <= 2e-08
assert abs(e(rho_auto) - (2.0061934715)) <= 2e-08
assert abs(e(statistic) - (9.74248831847)) <= 1e-07

* auto event study
stcluster y, cluster(state) treated(3) time(year) start(2004) rho(auto) eventstudy base(2003)
assert abs(e(conf_low) - (0.933389256303)) <= 9e-09
assert abs(e(conf_high) - (2.45291034464)) <= 2e-08
assert abs(e(critical_value) - (3.95936609694)) <= 4e-08
assert abs(e(drift_before) - (-0.0974472723674)) <= 1e-09
assert abs(e(drift_breakdown) - (0.229453866121)) <= 2e-09
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.69314980047)) <= 2e-08
assert abs(el(e(events), 1, colnumb(e(events), "conf_low")) - (-3.05380092178)) <= 3e-08
assert abs(el(e(events), 2, colnumb(e(events), "conf_low")) - (-1.28551293163)) <= 1e-08
assert abs(el(e(events), 3, colnumb(e(events), "conf_low")) - (-2.64139930395)) <= 3e-08
assert abs(el(e(events), 4, colnumb(e(events), "conf_low")) - (-0.716706670301)) <= 7e-09
assert abs(el(e(events), 5, colnumb(e(events), "conf_low")) - (-0.557637752893)) <= 6e-09
assert abs(el(e(events), 6, colnumb(e(events), "conf_low")) - (0.507133509516)) <= 5e-09
assert abs(el(e(events), 7, colnumb(e(events), "conf_low")) - (-0.119722980133)) <= 1e-09
assert abs(el(e(events), 1, colnumb(e(events), "estimate")) - (-0.00811875362339)) <= 8e-11
assert abs(el(e(events), 2, colnumb(e(events), "estimate")) - (1.0108760148)) <= 1e-08
assert abs(el(e(events), 3, colnumb(e(events), "estimate")) - (0.0120470302548)) <= 1e-10
assert abs(el(e(events), 4, colnumb(e(events), "estimate")) - (1.21154285689)) <= 1e-08
assert abs(el(e(events), 5, colnumb(e(events), "estimate")) - (2.25977708893)) <= 2e-08
assert abs(el(e(events), 6, colnumb(e(events), "estimate")) - (2.11540618249)) <= 2e-08
assert abs(el(e(events), 7, colnumb(e(events), "estimate")) - (1.96084451285)) <= 2e-08
assert abs(el(e(events), 1, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 3, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 4, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 5, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 6, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 7, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 1, colnumb(e(events), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "pvalue")) - (0.322809614915)) <= 3e-09
assert abs(el(e(events), 3, colnumb(e(events), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(events), 4, colnumb(e(events), "pvalue")) - (0.175104064501)) <= 2e-09
assert abs(el(e(events), 5, colnumb(e(events), "pvalue")) - (0.0973428509803)) <= 1e-09
assert abs(el(e(events), 6, colnumb(e(events), "pvalue")) - (0.0181716488084)) <= 2e-10
assert abs(el(e(events), 7, colnumb(e(events), "pvalue")) - (0.0605910806397)) <= 6e-10
assert abs(el(e(events), 1, colnumb(e(events), "pvalue_adjusted")) - (1)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "pvalue_adjusted")) - (0.968428844744)) <= 1e-08
assert abs(el(e(events), 3, colnumb(e(events), "pvalue_adjusted")) - (1)) <= 1e-08
assert abs(el(e(events), 4, colnumb(e(events), "pvalue_adjusted")) - (0.194685701961)) <= 2e-09
assert abs(el(e(events), 5, colnumb(e(events), "pvalue_adjusted")) - (0.194685701961)) <= 2e-09
assert abs(el(e(events), 6, colnumb(e(events), "pvalue_adjusted")) - (0.0726865952337)) <= 7e-10
assert abs(el(e(events), 7, colnumb(e(events), "pvalue_adjusted")) - (0.181773241919)) <= 2e-09
assert abs(el(e(events), 1, colnumb(e(events), "uniform_low")) - (-4.10002894887)) <= 4e-08
assert abs(el(e(events), 2, colnumb(e(events), "uniform_low")) - (-2.07434983062)) <= 2e-08
assert abs(el(e(events), 3, colnumb(e(events), "uniform_low")) - (-3.55288965978)) <= 4e-08
assert abs(el(e(events), 4, colnumb(e(events), "uniform_low")) - (-1.56330006338)) <= 2e-08
assert abs(el(e(events), 5, colnumb(e(events), "uniform_low")) - (-1.79461707378)) <= 2e-08
assert abs(el(e(events), 6, colnumb(e(events), "uniform_low")) - (-0.198974802718)) <= 2e-09
assert abs(el(e(events), 7, colnumb(e(events), "uniform_low")) - (-1.03319121574)) <= 1e-08
assert abs(e(largest_rho) - (3.58613921701)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(placebo_pvalue) - (0.968428844744)) <= 1e-08
assert abs(e(pretrend_pvalue) - (1)) <= 1e-08
assert abs(e(pvalue) - (0.0015828988102)) <= 2e-11
assert abs(e(rho) - (1.57334494433)) <= 2e-08
assert abs(e(rho_auto) - (1.57334494433)) <= 2e-08
assert abs(e(statistic) - (8.82356943709)) <= 9e-08

* baseline and anticipation
stcluster y, cluster(state) treated(3) time(year) start(2004) baseline(2) anticipation(1)
assert abs(e(conf_low) - (0.707677218635)) <= 7e-09
assert abs(e(conf_high) - (2.13771655845)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (0.0100828919391)) <= 1e-10
assert abs(e(drift_breakdown) - (0.176692775459)) <= 2e-09
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.00512820513)) <= 4e-08
assert abs(e(estimate) - (1.42269688854)) <= 1e-08
assert abs(e(largest_rho) - (2.09326264257)) <= 2e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (435)) <= 4e-06
assert abs(e(pvalue) - (0.00279806891409)) <= 3e-11
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (2.97810642202)) <= 3e-08
assert abs(e(statistic) - (5.20485566107)) <= 5e-08

* leave one out
stcluster y, cluster(state) treated(3) time(year) start(2004) leaveoneout k(2)
assert abs(e(conf_low) - (1.1429854645)) <= 1e-08
assert abs(e(conf_high) - (2.24331413644)) <= 2e-08
assert abs(e(critical_value) - (2.8670902119)) <= 3e-08
assert abs(e(drift_before) - (-0.0974472723674)) <= 1e-09
assert abs(e(drift_breakdown) - (0.280978629205)) <= 3e-09
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.69314980047)) <= 2e-08
assert abs(e(largest_rho) - (3.22555703298)) <= 3e-08
assert abs(el(e(leave_one_out), 1, colnumb(e(leave_one_out), "cluster")) - (1)) <= 1e-08
assert abs(el(e(leave_one_out), 2, colnumb(e(leave_one_out), "cluster")) - (2)) <= 2e-08
assert abs(el(e(leave_one_out), 3, colnumb(e(leave_one_out), "cluster")) - (4)) <= 4e-08
assert abs(el(e(leave_one_out), 4, colnumb(e(leave_one_out), "cluster")) - (5)) <= 5e-08
assert abs(el(e(leave_one_out), 5, colnumb(e(leave_one_out), "cluster")) - (6)) <= 6e-08
assert abs(el(e(leave_one_out), 6, colnumb(e(leave_one_out), "cluster")) - (7)) <= 7e-08
assert abs(el(e(leave_one_out), 7, colnumb(e(leave_one_out), "cluster")) - (8)) <= 8e-08
assert abs(el(e(leave_one_out), 1, colnumb(e(leave_one_out), "pvalue")) - (0.00113208956706)) <= 1e-11
assert abs(el(e(leave_one_out), 2, colnumb(e(leave_one_out), "pvalue")) - (0.00078426826544)) <= 8e-12
assert abs(el(e(leave_one_out), 3, colnumb(e(leave_one_out), "pvalue")) - (0.00105716075671)) <= 1e-11
assert abs(el(e(leave_one_out), 4, colnumb(e(leave_one_out), "pvalue")) - (0.000251954203068)) <= 3e-12
assert abs(el(e(leave_one_out), 5, colnumb(e(leave_one_out), "pvalue")) - (0.000863108878898)) <= 9e-12
assert abs(el(e(leave_one_out), 6, colnumb(e(leave_one_out), "pvalue")) - (0.000547847471484)) <= 5e-12
assert abs(el(e(leave_one_out), 7, colnumb(e(leave_one_out), "pvalue")) - (0.000905678245068)) <= 9e-12
assert abs(el(e(leave_one_out), 1, colnumb(e(leave_one_out), "statistic")) - (8.07872440348)) <= 8e-08
assert abs(el(e(leave_one_out), 2, colnumb(e(leave_one_out), "statistic")) - (8.74415470687)) <= 9e-08
assert abs(el(e(leave_one_out), 3, colnumb(e(leave_one_out), "statistic")) - (8.19957703381)) <= 8e-08
assert abs(el(e(leave_one_out), 4, colnumb(e(leave_one_out), "statistic")) - (11.1094017692)) <= 1e-07
assert abs(el(e(leave_one_out), 5, colnumb(e(leave_one_out), "statistic")) - (8.56626247783)) <= 9e-08
assert abs(el(e(leave_one_out), 6, colnumb(e(leave_one_out), "statistic")) - (9.43856125058)) <= 9e-08
assert abs(el(e(leave_one_out), 7, colnumb(e(leave_one_out), "statistic")) - (8.47800604175)) <= 8e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.000302560342651)) <= 3e-12
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.57334494433)) <= 2e-08
assert abs(e(statistic) - (8.82356943709)) <= 9e-08

* several treated
stcluster y, cluster(state) treated(3 6) time(year) start(2004) sensitivity compare k(2)
assert abs(el(e(compare), 1, colnumb(e(compare), "conf_high")) - (1.18837392907)) <= 1e-08
assert missing(el(e(compare), 2, colnumb(e(compare), "conf_high")))
assert missing(el(e(compare), 3, colnumb(e(compare), "conf_high")))
assert missing(el(e(compare), 4, colnumb(e(compare), "conf_high")))
assert abs(el(e(compare), 1, colnumb(e(compare), "conf_low")) - (0.298419462605)) <= 3e-09
assert missing(el(e(compare), 2, colnumb(e(compare), "conf_low")))
assert missing(el(e(compare), 3, colnumb(e(compare), "conf_low")))
assert missing(el(e(compare), 4, colnumb(e(compare), "conf_low")))
assert abs(el(e(compare), 1, colnumb(e(compare), "largest_rho")) - (1.79253395355)) <= 2e-08
assert missing(el(e(compare), 2, colnumb(e(compare), "largest_rho")))
assert missing(el(e(compare), 3, colnumb(e(compare), "largest_rho")))
assert missing(el(e(compare), 4, colnumb(e(compare), "largest_rho")))
assert abs(el(e(compare), 1, colnumb(e(compare), "pvalue")) - (0.00753901511614)) <= 8e-11
assert missing(el(e(compare), 2, colnumb(e(compare), "pvalue")))
assert missing(el(e(compare), 3, colnumb(e(compare), "pvalue")))
assert missing(el(e(compare), 4, colnumb(e(compare), "pvalue")))
assert abs(e(conf_low) - (0.298419462605)) <= 3e-09
assert abs(e(conf_high) - (1.18837392907)) <= 1e-08
assert abs(e(critical_value) - (2.30054764576)) <= 2e-08
assert abs(e(drift_before) - (-0.0420550290281)) <= 4e-10
assert abs(e(drift_breakdown) - (0.0726256050011)) <= 7e-10
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.10901172666)) <= 4e-08
assert abs(e(estimate) - (0.743396695836)) <= 7e-09
assert abs(e(largest_rho) - (1.79253395355)) <= 2e-08
assert abs(e(m) - (6)) <= 6e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.00753901511614)) <= 8e-11
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.39367302748)) <= 1e-08
assert abs(el(e(bounds), 1, colnumb(e(bounds), "rho")) - (2.03410172068)) <= 2e-08
assert abs(el(e(bounds), 2, colnumb(e(bounds), "rho")) - (1.79253395355)) <= 2e-08
assert abs(el(e(bounds), 3, colnumb(e(bounds), "rho")) - (1.50562142948)) <= 2e-08
assert abs(el(e(bounds), 4, colnumb(e(bounds), "rho")) - (1.15488457541)) <= 1e-08
assert abs(el(e(bounds), 5, colnumb(e(bounds), "rho")) - (0.708993163035)) <= 7e-09
assert abs(el(e(bounds), 6, colnumb(e(bounds), "rho")) - (0.172679111429)) <= 2e-09
assert abs(el(e(bounds), 1, colnumb(e(bounds), "rho_pre_period")) - (1.69957170453)) <= 2e-08
assert abs(el(e(bounds), 2, colnumb(e(bounds), "rho_pre_period")) - (1.5972299653)) <= 2e-08
assert abs(el(e(bounds), 3, colnumb(e(bounds), "rho_pre_period")) - (1.32005241532)) <= 1e-08
assert abs(el(e(bounds), 4, colnumb(e(bounds), "rho_pre_period")) - (1.27824946968)) <= 1e-08
assert abs(el(e(bounds), 5, colnumb(e(bounds), "rho_pre_period")) - (1.02201882107)) <= 1e-08
assert abs(el(e(bounds), 6, colnumb(e(bounds), "rho_pre_period")) - (0.961005527847)) <= 1e-08
assert abs(el(e(bounds), 1, colnumb(e(bounds), "rho_size")) - (1)) <= 1e-08
assert abs(el(e(bounds), 2, colnumb(e(bounds), "rho_size")) - (1)) <= 1e-08
assert abs(el(e(bounds), 3, colnumb(e(bounds), "rho_size")) - (0.993127066323)) <= 1e-08
assert abs(el(e(bounds), 4, colnumb(e(bounds), "rho_size")) - (0.993127066323)) <= 1e-08
assert abs(el(e(bounds), 5, colnumb(e(bounds), "rho_size")) - (0.979236493187)) <= 1e-08
assert abs(el(e(bounds), 6, colnumb(e(bounds), "rho_size")) - (0.965146024866)) <= 1e-08
assert abs(e(statistic) - (3.84338656173)) <= 4e-08

* several ready-made
stcluster b, cluster(state) treated(3 6)
assert abs(e(conf_low) - (-2.67973454154)) <= 3e-08
assert abs(e(conf_high) - (3.18158008158)) <= 3e-08
assert abs(e(critical_value) - (2.09887127979)) <= 2e-08
assert missing(e(drift_before))
assert missing(e(drift_breakdown))
assert missing(e(drift_rank))
assert missing(e(drift_shift))
assert abs(e(estimate) - (0.25092277002)) <= 3e-09
assert missing(e(largest_rho))
assert abs(e(m) - (6)) <= 6e-08
assert abs(e(N) - (8)) <= 8e-08
assert abs(e(pvalue) - (1)) <= 1e-08
assert abs(e(rho) - (1)) <= 1e-08
assert missing(e(rho_auto))
assert abs(e(statistic) - (0.179705280915)) <= 2e-09

* cohorts
stcluster y, cluster(state) time(year) cohort(first) rho(auto) leaveoneout
assert abs(e(conf_low) - (0.0435451270695)) <= 4e-10
assert abs(e(conf_high) - (1.17447615017)) <= 1e-08
assert abs(e(critical_value) - (3.79205969532)) <= 4e-08
assert abs(e(drift_before) - (-0.227066982495)) <= 2e-09
assert abs(e(drift_breakdown) - (0.0109572514578)) <= 1e-10
assert abs(e(drift_rank) - (1)) <= 1e-08
assert abs(e(drift_shift) - (3.97409215598)) <= 4e-08
assert abs(e(estimate) - (0.609010638621)) <= 6e-09
assert abs(e(largest_rho) - (2.16791534864)) <= 2e-08
assert abs(el(e(leave_one_out), 1, colnumb(e(leave_one_out), "cluster")) - (1)) <= 1e-08
assert abs(el(e(leave_one_out), 2, colnumb(e(leave_one_out), "cluster")) - (2)) <= 2e-08
assert abs(el(e(leave_one_out), 3, colnumb(e(leave_one_out), "cluster")) - (4)) <= 4e-08
assert abs(el(e(leave_one_out), 4, colnumb(e(leave_one_out), "cluster")) - (5)) <= 5e-08
assert abs(el(e(leave_one_out), 5, colnumb(e(leave_one_out), "cluster")) - (8)) <= 8e-08
assert abs(el(e(leave_one_out), 1, colnumb(e(leave_one_out), "pvalue")) - (0.0690490466076)) <= 7e-10
assert abs(el(e(leave_one_out), 2, colnumb(e(leave_one_out), "pvalue")) - (0.0764961571495)) <= 8e-10
assert abs(el(e(leave_one_out), 3, colnumb(e(leave_one_out), "pvalue")) - (0.0308577283076)) <= 3e-10
assert abs(el(e(leave_one_out), 4, colnumb(e(leave_one_out), "pvalue")) - (0.0393286219872)) <= 4e-10
assert abs(el(e(leave_one_out), 5, colnumb(e(leave_one_out), "pvalue")) - (0.080323399092)) <= 8e-10
assert abs(el(e(leave_one_out), 1, colnumb(e(leave_one_out), "statistic")) - (3.51620573228)) <= 4e-08
assert abs(el(e(leave_one_out), 2, colnumb(e(leave_one_out), "statistic")) - (3.68177893312)) <= 4e-08
assert abs(el(e(leave_one_out), 3, colnumb(e(leave_one_out), "statistic")) - (6.12133961519)) <= 6e-08
assert abs(el(e(leave_one_out), 4, colnumb(e(leave_one_out), "statistic")) - (5.16660417953)) <= 5e-08
assert abs(el(e(leave_one_out), 5, colnumb(e(leave_one_out), "statistic")) - (3.59933652894)) <= 4e-08
assert abs(e(m) - (5)) <= 5e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.0403280645945)) <= 4e-10
assert abs(e(rho) - (1.99644420428)) <= 2e-08
assert abs(e(rho_auto) - (1.99644420428)) <= 2e-08
assert abs(e(statistic) - (4.08407701188)) <= 4e-08

* staggered treatment
stcluster y x, cluster(state) time(year) treatment(laws) baseline(2)
assert abs(e(conf_low) - (0.263260622135)) <= 3e-09
assert abs(e(conf_high) - (1.06609981645)) <= 1e-08
assert abs(e(critical_value) - (3.00790016905)) <= 3e-08
assert abs(e(drift_before) - (-0.154320223317)) <= 2e-09
assert abs(e(drift_breakdown) - (0.100696156418)) <= 1e-09
assert abs(e(drift_rank) - (1)) <= 1e-08
assert abs(e(drift_shift) - (2.6144058671)) <= 3e-08
assert abs(e(estimate) - (0.664680219295)) <= 7e-09
assert abs(e(largest_rho) - (1.76054576086)) <= 2e-08
assert abs(e(m) - (5)) <= 5e-08
assert abs(e(N) - (415)) <= 4e-06
assert abs(e(pvalue) - (0.0100512917912)) <= 1e-10
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (2.11000266413)) <= 2e-08
assert abs(e(statistic) - (4.98055341125)) <= 5e-08

* staggered event study
stcluster y, cluster(state) time(year) cohort(first) eventstudy base(-2)
assert abs(e(conf_low) - (0.283581706074)) <= 3e-09
assert abs(e(conf_high) - (0.934439571169)) <= 9e-09
assert abs(e(critical_value) - (2.18235403149)) <= 2e-08
assert abs(e(drift_before) - (-0.227066982495)) <= 2e-09
assert abs(e(drift_breakdown) - (0.0713576069561)) <= 7e-10
assert abs(e(drift_rank) - (1)) <= 1e-08
assert abs(e(drift_shift) - (3.97409215598)) <= 4e-08
assert abs(e(estimate) - (0.609010638621)) <= 6e-09
assert abs(el(e(events), 1, colnumb(e(events), "conf_low")) - (-1.19308100608)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "conf_low")) - (-0.998280781079)) <= 1e-08
assert abs(el(e(events), 3, colnumb(e(events), "conf_low")) - (-0.0587760588302)) <= 6e-10
assert abs(el(e(events), 4, colnumb(e(events), "conf_low")) - (-0.815724498564)) <= 8e-09
assert abs(el(e(events), 5, colnumb(e(events), "conf_low")) - (-1.80140841629)) <= 2e-08
assert abs(el(e(events), 6, colnumb(e(events), "conf_low")) - (-0.372714967127)) <= 4e-09
assert abs(el(e(events), 7, colnumb(e(events), "conf_low")) - (-0.127053989035)) <= 1e-09
assert abs(el(e(events), 8, colnumb(e(events), "conf_low")) - (-0.251179849964)) <= 3e-09
assert abs(el(e(events), 9, colnumb(e(events), "conf_low")) - (0.202740663)) <= 2e-09
assert abs(el(e(events), 1, colnumb(e(events), "estimate")) - (-0.0766119362167)) <= 8e-10
assert abs(el(e(events), 2, colnumb(e(events), "estimate")) - (0.225281692347)) <= 2e-09
assert abs(el(e(events), 3, colnumb(e(events), "estimate")) - (0.482052435738)) <= 5e-09
assert abs(el(e(events), 4, colnumb(e(events), "estimate")) - (0.024568681891)) <= 2e-10
assert abs(el(e(events), 5, colnumb(e(events), "estimate")) - (-0.62678386934)) <= 6e-09
assert abs(el(e(events), 6, colnumb(e(events), "estimate")) - (0.235885015187)) <= 2e-09
assert abs(el(e(events), 7, colnumb(e(events), "estimate")) - (0.635523766718)) <= 6e-09
assert abs(el(e(events), 8, colnumb(e(events), "estimate")) - (1.07437999081)) <= 1e-08
assert abs(el(e(events), 9, colnumb(e(events), "estimate")) - (0.713937264165)) <= 7e-09
assert abs(el(e(events), 1, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 3, colnumb(e(events), "n_treated")) - (3)) <= 3e-08
assert abs(el(e(events), 4, colnumb(e(events), "n_treated")) - (3)) <= 3e-08
assert abs(el(e(events), 5, colnumb(e(events), "n_treated")) - (3)) <= 3e-08
assert abs(el(e(events), 6, colnumb(e(events), "n_treated")) - (3)) <= 3e-08
assert abs(el(e(events), 7, colnumb(e(events), "n_treated")) - (3)) <= 3e-08
assert abs(el(e(events), 8, colnumb(e(events), "n_treated")) - (2)) <= 2e-08
assert abs(el(e(events), 9, colnumb(e(events), "n_treated")) - (2)) <= 2e-08
assert abs(el(e(events), 1, colnumb(e(events), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "pvalue")) - (0.636136689206)) <= 6e-09
assert abs(el(e(events), 3, colnumb(e(events), "pvalue")) - (0.0685993653973)) <= 7e-10
assert abs(el(e(events), 4, colnumb(e(events), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(events), 5, colnumb(e(events), "pvalue")) - (0.212592050473)) <= 2e-09
assert abs(el(e(events), 6, colnumb(e(events), "pvalue")) - (0.342454112426)) <= 3e-09
assert abs(el(e(events), 7, colnumb(e(events), "pvalue")) - (0.0816854273365)) <= 8e-10
assert abs(el(e(events), 8, colnumb(e(events), "pvalue")) - (0.087612418231)) <= 9e-10
assert abs(el(e(events), 9, colnumb(e(events), "pvalue")) - (0.017877912292)) <= 2e-10
assert abs(el(e(events), 1, colnumb(e(events), "pvalue_adjusted")) - (1)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "pvalue_adjusted")) - (1)) <= 1e-08
assert abs(el(e(events), 3, colnumb(e(events), "pvalue_adjusted")) - (0.342996826986)) <= 3e-09
assert abs(el(e(events), 4, colnumb(e(events), "pvalue_adjusted")) - (1)) <= 1e-08
assert abs(el(e(events), 5, colnumb(e(events), "pvalue_adjusted")) - (0.850368201894)) <= 9e-09
assert abs(el(e(events), 6, colnumb(e(events), "pvalue_adjusted")) - (0.342454112426)) <= 3e-09
assert abs(el(e(events), 7, colnumb(e(events), "pvalue_adjusted")) - (0.245056282009)) <= 2e-09
assert abs(el(e(events), 8, colnumb(e(events), "pvalue_adjusted")) - (0.245056282009)) <= 2e-09
assert abs(el(e(events), 9, colnumb(e(events), "pvalue_adjusted")) - (0.0715116491679)) <= 7e-10
assert abs(el(e(events), 1, colnumb(e(events), "uniform_low")) - (-1.92801879781)) <= 2e-08
assert abs(el(e(events), 2, colnumb(e(events), "uniform_low")) - (-1.80371491851)) <= 2e-08
assert abs(el(e(events), 3, colnumb(e(events), "uniform_low")) - (-0.414787085223)) <= 4e-09
assert abs(el(e(events), 4, colnumb(e(events), "uniform_low")) - (-1.36886406249)) <= 1e-08
assert abs(el(e(events), 5, colnumb(e(events), "uniform_low")) - (-2.57462819814)) <= 3e-08
assert abs(el(e(events), 6, colnumb(e(events), "uniform_low")) - (-0.709892587304)) <= 7e-09
assert abs(el(e(events), 7, colnumb(e(events), "uniform_low")) - (-0.549538642924)) <= 5e-09
assert abs(el(e(events), 8, colnumb(e(events), "uniform_low")) - (-0.985568817273)) <= 1e-08
assert abs(el(e(events), 9, colnumb(e(events), "uniform_low")) - (-0.0804733666289)) <= 8e-10
assert abs(e(largest_rho) - (2.16791534864)) <= 2e-08
assert abs(e(m) - (5)) <= 5e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(placebo_pvalue) - (0.342996826986)) <= 3e-09
assert abs(e(pretrend_pvalue) - (0.202602180067)) <= 2e-09
assert abs(e(pvalue) - (0.00653466839185)) <= 7e-11
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.99644420428)) <= 2e-08
assert abs(e(statistic) - (4.08407701188)) <= 4e-08

* restated
stcluster y law x, cluster(state) treated(3) time(year) start(2004) absorb(state year county)
assert abs(e(conf_low) - (1.33304575585)) <= 1e-08
assert abs(e(conf_high) - (2.07799967963)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.169559781172)) <= 2e-09
assert abs(e(drift_breakdown) - (0.329266343054)) <= 3e-09
assert abs(e(drift_rank) - (2)) <= 2e-08
assert abs(e(drift_shift) - (4.04853330432)) <= 4e-08
assert abs(e(estimate) - (1.70552271774)) <= 2e-08
assert abs(e(largest_rho) - (4.88040151952)) <= 5e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (573)) <= 6e-06
assert abs(e(pvalue) - (3.01846979085e-05)) <= 3e-13
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (2.98039168294)) <= 3e-08
assert abs(e(statistic) - (11.9776712859)) <= 1e-07

* own trends
stcluster y year, cluster(state) treated(3) time(year) start(2004) absorb(state year)
assert abs(e(conf_low) - (0.044342321357)) <= 4e-10
assert abs(e(conf_high) - (2.88763433445)) <= 3e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert missing(e(drift_before))
assert missing(e(drift_breakdown))
assert missing(e(drift_rank))
assert abs(e(drift_shift) - (0)) <= 0e+00
assert abs(e(estimate) - (1.4659883279)) <= 1e-08
assert abs(e(largest_rho) - (1.03556997773)) <= 1e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.0450897697525)) <= 5e-10
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (2.62721415879)) <= 3e-08
assert abs(e(statistic) - (2.69744961241)) <= 3e-08

* plain numbers
stcluster y, cluster(state) treated(3) time(packed) start(210) timeformat(number)
assert abs(e(conf_low) - (0.0224798921394)) <= 2e-10
assert abs(e(conf_high) - (2.52954502996)) <= 3e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert missing(e(drift_before))
assert abs(e(drift_breakdown) - (0.00582474938024)) <= 6e-11
assert missing(e(drift_rank))
assert abs(e(drift_shift) - (3.859375)) <= 4e-08
assert abs(e(estimate) - (1.27601246105)) <= 1e-08
assert abs(e(largest_rho) - (1.02046939769)) <= 1e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.0471116253543)) <= 5e-10
assert abs(e(rho) - (1)) <= 1e-08
assert missing(e(rho_auto))
assert abs(e(statistic) - (2.66276960718)) <= 3e-08

* common slopes
stcluster y x i.sector_id [aweight=w], cluster(state) treated(3) time(year) start(2004) slopes(common) rho(auto)
assert abs(e(conf_low) - (0.472622712402)) <= 5e-09
assert abs(e(conf_high) - (2.5012629009)) <= 3e-08
assert abs(e(critical_value) - (6.22753108026)) <= 6e-08
assert abs(e(drift_before) - (-0.215842727951)) <= 2e-09
assert abs(e(drift_breakdown) - (0.121388332107)) <= 1e-09
assert abs(e(drift_rank) - (4)) <= 4e-08
assert abs(e(drift_shift) - (3.89347727413)) <= 4e-08
assert abs(e(estimate) - (1.48694280665)) <= 1e-08
assert abs(e(largest_rho) - (3.71173317446)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (572)) <= 6e-06
assert abs(e(pvalue) - (0.0115447452356)) <= 1e-10
assert abs(e(rho) - (2.51683530578)) <= 3e-08
assert abs(e(rho_auto) - (2.51683530578)) <= 3e-08
assert abs(e(statistic) - (9.12925081095)) <= 9e-08

* common, absorbed
stcluster y x, cluster(state) treated(3) time(year) start(2004) slopes(common) absorb(county person)
assert abs(e(conf_low) - (1.37713542757)) <= 1e-08
assert abs(e(conf_high) - (2.04376469258)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.171270168708)) <= 2e-09
assert abs(e(drift_breakdown) - (0.338057538045)) <= 3e-09
assert abs(e(drift_rank) - (3)) <= 3e-08
assert abs(e(drift_shift) - (4.07367170552)) <= 4e-08
assert abs(e(estimate) - (1.71045006007)) <= 2e-08
assert abs(e(largest_rho) - (5.47291610569)) <= 5e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (573)) <= 6e-06
assert abs(e(pvalue) - (1.56120595086e-05)) <= 2e-13
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (3.15321711608)) <= 3e-08
assert abs(e(statistic) - (13.4236406283)) <= 1e-07

* common, triple
stcluster y x, cluster(state) treated(3) time(year) start(2004) slopes(common) group(young) leaveoneout
assert abs(e(conf_low) - (-1.62378803995)) <= 2e-08
assert abs(e(conf_high) - (2.15012892877)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.0149295593789)) <= 1e-10
assert missing(e(drift_breakdown))
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.07894736842)) <= 4e-08
assert abs(e(estimate) - (0.263170444413)) <= 3e-09
assert missing(e(largest_rho))
assert abs(el(e(leave_one_out), 1, colnumb(e(leave_one_out), "cluster")) - (1)) <= 1e-08
assert abs(el(e(leave_one_out), 2, colnumb(e(leave_one_out), "cluster")) - (2)) <= 2e-08
assert abs(el(e(leave_one_out), 3, colnumb(e(leave_one_out), "cluster")) - (4)) <= 4e-08
assert abs(el(e(leave_one_out), 4, colnumb(e(leave_one_out), "cluster")) - (5)) <= 5e-08
assert abs(el(e(leave_one_out), 5, colnumb(e(leave_one_out), "cluster")) - (6)) <= 6e-08
assert abs(el(e(leave_one_out), 6, colnumb(e(leave_one_out), "cluster")) - (7)) <= 7e-08
assert abs(el(e(leave_one_out), 7, colnumb(e(leave_one_out), "cluster")) - (8)) <= 8e-08
assert abs(el(e(leave_one_out), 1, colnumb(e(leave_one_out), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(leave_one_out), 2, colnumb(e(leave_one_out), "pvalue")) - (0.667011829508)) <= 7e-09
assert abs(el(e(leave_one_out), 3, colnumb(e(leave_one_out), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(leave_one_out), 4, colnumb(e(leave_one_out), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(leave_one_out), 5, colnumb(e(leave_one_out), "pvalue")) - (0.711948800958)) <= 7e-09
assert abs(el(e(leave_one_out), 6, colnumb(e(leave_one_out), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(leave_one_out), 7, colnumb(e(leave_one_out), "pvalue")) - (0.547508617253)) <= 5e-09
assert abs(el(e(leave_one_out), 1, colnumb(e(leave_one_out), "statistic")) - (0.235536903806)) <= 2e-09
assert abs(el(e(leave_one_out), 2, colnumb(e(leave_one_out), "statistic")) - (0.493340015377)) <= 5e-09
assert abs(el(e(leave_one_out), 3, colnumb(e(leave_one_out), "statistic")) - (0.343040921207)) <= 3e-09
assert abs(el(e(leave_one_out), 4, colnumb(e(leave_one_out), "statistic")) - (0.248289420873)) <= 2e-09
assert abs(el(e(leave_one_out), 5, colnumb(e(leave_one_out), "statistic")) - (0.422256727222)) <= 4e-09
assert abs(el(e(leave_one_out), 6, colnumb(e(leave_one_out), "statistic")) - (0.14335232344)) <= 1e-09
assert abs(el(e(leave_one_out), 7, colnumb(e(leave_one_out), "statistic")) - (0.696395183387)) <= 7e-09
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (573)) <= 6e-06
assert abs(e(pvalue) - (1)) <= 1e-08
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (0.841502747423)) <= 8e-09
assert abs(e(statistic) - (0.36482875952)) <= 4e-09

* common, events
stcluster y x, cluster(state) treated(3) time(year) start(2004) slopes(common) eventstudy base(2003)
assert abs(e(conf_low) - (1.34712441846)) <= 1e-08
assert abs(e(conf_high) - (1.99453590035)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.168061706518)) <= 2e-09
assert abs(e(drift_breakdown) - (0.331161842579)) <= 3e-09
assert abs(e(drift_rank) - (3)) <= 3e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.6708301594)) <= 2e-08
assert abs(el(e(events), 1, colnumb(e(events), "conf_low")) - (-1.32063561706)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "conf_low")) - (0.159921405048)) <= 2e-09
assert abs(el(e(events), 3, colnumb(e(events), "conf_low")) - (-0.84192068134)) <= 8e-09
assert abs(el(e(events), 4, colnumb(e(events), "conf_low")) - (0.242180315045)) <= 2e-09
assert abs(el(e(events), 5, colnumb(e(events), "conf_low")) - (1.0940672579)) <= 1e-08
assert abs(el(e(events), 6, colnumb(e(events), "conf_low")) - (1.47495358734)) <= 1e-08
assert abs(el(e(events), 7, colnumb(e(events), "conf_low")) - (1.01773565484)) <= 1e-08
assert abs(el(e(events), 1, colnumb(e(events), "estimate")) - (0.169347556674)) <= 2e-09
assert abs(el(e(events), 2, colnumb(e(events), "estimate")) - (1.35252119196)) <= 1e-08
assert abs(el(e(events), 3, colnumb(e(events), "estimate")) - (0.179946796806)) <= 2e-09
assert abs(el(e(events), 4, colnumb(e(events), "estimate")) - (1.39298091622)) <= 1e-08
assert abs(el(e(events), 5, colnumb(e(events), "estimate")) - (2.46037311515)) <= 2e-08
assert abs(el(e(events), 6, colnumb(e(events), "estimate")) - (2.14635380001)) <= 2e-08
assert abs(el(e(events), 7, colnumb(e(events), "estimate")) - (2.11827262701)) <= 2e-08
assert abs(el(e(events), 1, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 3, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 4, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 5, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 6, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 7, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 1, colnumb(e(events), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "pvalue")) - (0.0322077124544)) <= 3e-10
assert abs(el(e(events), 3, colnumb(e(events), "pvalue")) - (0.681597019403)) <= 7e-09
assert abs(el(e(events), 4, colnumb(e(events), "pvalue")) - (0.0252223164507)) <= 3e-10
assert abs(el(e(events), 5, colnumb(e(events), "pvalue")) - (0.00453755999549)) <= 5e-11
assert abs(el(e(events), 6, colnumb(e(events), "pvalue")) - (0.000230414440632)) <= 2e-12
assert abs(el(e(events), 7, colnumb(e(events), "pvalue")) - (0.00329282409594)) <= 3e-11
assert abs(el(e(events), 1, colnumb(e(events), "pvalue_adjusted")) - (1)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "pvalue_adjusted")) - (0.0966231373633)) <= 1e-09
assert abs(el(e(events), 3, colnumb(e(events), "pvalue_adjusted")) - (1)) <= 1e-08
assert abs(el(e(events), 4, colnumb(e(events), "pvalue_adjusted")) - (0.0252223164507)) <= 3e-10
assert abs(el(e(events), 5, colnumb(e(events), "pvalue_adjusted")) - (0.00987847228783)) <= 1e-10
assert abs(el(e(events), 6, colnumb(e(events), "pvalue_adjusted")) - (0.000921657762529)) <= 9e-12
assert abs(el(e(events), 7, colnumb(e(events), "pvalue_adjusted")) - (0.00987847228783)) <= 1e-10
assert abs(el(e(events), 1, colnumb(e(events), "uniform_low")) - (-1.83246254783)) <= 2e-08
assert abs(el(e(events), 2, colnumb(e(events), "uniform_low")) - (-0.249750797524)) <= 2e-09
assert abs(el(e(events), 3, colnumb(e(events), "uniform_low")) - (-1.19294430645)) <= 1e-08
assert abs(el(e(events), 4, colnumb(e(events), "uniform_low")) - (-0.263075966347)) <= 3e-09
assert abs(el(e(events), 5, colnumb(e(events), "uniform_low")) - (0.494193903672)) <= 5e-09
assert abs(el(e(events), 6, colnumb(e(events), "uniform_low")) - (1.18017691236)) <= 1e-08
assert abs(el(e(events), 7, colnumb(e(events), "uniform_low")) - (0.534547500851)) <= 5e-09
assert abs(e(largest_rho) - (5.50499150218)) <= 6e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (573)) <= 6e-06
assert abs(e(placebo_pvalue) - (0.0966231373633)) <= 1e-09
assert abs(e(pretrend_pvalue) - (0.501019721052)) <= 5e-09
assert abs(e(pvalue) - (1.50934582337e-05)) <= 2e-13
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (2.84856573786)) <= 3e-08
assert abs(e(statistic) - (13.5019408807)) <= 1e-07

* common, cohorts
stcluster y x, cluster(state) time(year) cohort(first) slopes(common)
assert abs(e(conf_low) - (0.34315833909)) <= 3e-09
assert abs(e(conf_high) - (0.798128049369)) <= 8e-09
assert abs(e(critical_value) - (2.31647404025)) <= 2e-08
assert abs(e(drift_before) - (-0.190051283056)) <= 2e-09
assert abs(e(drift_breakdown) - (0.0864020388441)) <= 9e-10
assert abs(e(drift_rank) - (1)) <= 1e-08
assert abs(e(drift_shift) - (3.97164631391)) <= 4e-08
assert abs(e(estimate) - (0.57064319423)) <= 6e-09
assert abs(e(largest_rho) - (2.90277962349)) <= 3e-08
assert abs(e(m) - (5)) <= 5e-08
assert abs(e(N) - (573)) <= 6e-06
assert abs(e(pvalue) - (0.00223406791161)) <= 2e-11
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (2.20992694747)) <= 2e-08
assert abs(e(statistic) - (5.81084901175)) <= 6e-08

* auto baseline
stcluster walk, cluster(state) treated(3) time(year) start(2004) baseline(auto) rho(auto)
assert abs(el(e(baseline_weights), 1, colnumb(e(baseline_weights), "period")) - (2000)) <= 2e-05
assert abs(el(e(baseline_weights), 2, colnumb(e(baseline_weights), "period")) - (2001)) <= 2e-05
assert abs(el(e(baseline_weights), 3, colnumb(e(baseline_weights), "period")) - (2002)) <= 2e-05
assert abs(el(e(baseline_weights), 4, colnumb(e(baseline_weights), "period")) - (2003)) <= 2e-05
assert abs(el(e(baseline_weights), 1, colnumb(e(baseline_weights), "weight")) - (9.97007980049e-10)) <= 1e-17
assert abs(el(e(baseline_weights), 2, colnumb(e(baseline_weights), "weight")) - (9.97007980049e-07)) <= 1e-14
assert abs(el(e(baseline_weights), 3, colnumb(e(baseline_weights), "weight")) - (0.000998003991021)) <= 1e-11
assert abs(el(e(baseline_weights), 4, colnumb(e(baseline_weights), "weight")) - (0.999000998004)) <= 1e-08
assert abs(e(conf_low) - (-0.297458799744)) <= 3e-09
assert abs(e(conf_high) - (6.20083746293)) <= 6e-08
assert abs(e(critical_value) - (2.58543281681)) <= 3e-08
assert abs(e(drift_before) - (0.230919191439)) <= 2e-09
assert missing(e(drift_breakdown))
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (2.501000001)) <= 3e-08
assert abs(e(estimate) - (2.95168933159)) <= 3e-08
assert abs(e(largest_rho) - (0.882331430664)) <= 9e-09
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.0679265039766)) <= 7e-10
assert abs(e(rho) - (0.986695829356)) <= 1e-08
assert abs(e(rho_auto) - (0.986695829356)) <= 1e-08
assert abs(e(statistic) - (2.34873700873)) <= 2e-08

* recommended
stcluster walk x, cluster(state) treated(3) time(year) start(2004) slopes(common) baseline(auto) rho(auto)
assert abs(el(e(baseline_weights), 1, colnumb(e(baseline_weights), "period")) - (2000)) <= 2e-05
assert abs(el(e(baseline_weights), 2, colnumb(e(baseline_weights), "period")) - (2001)) <= 2e-05
assert abs(el(e(baseline_weights), 3, colnumb(e(baseline_weights), "period")) - (2002)) <= 2e-05
assert abs(el(e(baseline_weights), 4, colnumb(e(baseline_weights), "period")) - (2003)) <= 2e-05
assert abs(el(e(baseline_weights), 1, colnumb(e(baseline_weights), "weight")) - (9.97007980049e-10)) <= 1e-17
assert abs(el(e(baseline_weights), 2, colnumb(e(baseline_weights), "weight")) - (9.97007980049e-07)) <= 1e-14
assert abs(el(e(baseline_weights), 3, colnumb(e(baseline_weights), "weight")) - (0.000998003991021)) <= 1e-11
assert abs(el(e(baseline_weights), 4, colnumb(e(baseline_weights), "weight")) - (0.999000998004)) <= 1e-08
assert abs(e(conf_low) - (-0.448949925155)) <= 4e-09
assert abs(e(conf_high) - (6.65179819868)) <= 7e-08
assert abs(e(critical_value) - (2.535385203)) <= 3e-08
assert abs(e(drift_before) - (0.156544260358)) <= 2e-09
assert missing(e(drift_breakdown))
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (2.501000001)) <= 3e-08
assert abs(e(estimate) - (3.10142413676)) <= 3e-08
assert abs(e(largest_rho) - (0.822441277605)) <= 8e-09
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (573)) <= 6e-06
assert abs(e(pvalue) - (0.0764141044693)) <= 8e-10
assert abs(e(rho) - (0.964761364651)) <= 1e-08
assert abs(e(rho_auto) - (0.964761364651)) <= 1e-08
assert abs(e(statistic) - (2.21478208421)) <= 2e-08

* auto baseline, own trends
stcluster y x year, cluster(state) treated(3) time(year) start(2004) baseline(auto)
assert abs(el(e(baseline_weights), 1, colnumb(e(baseline_weights), "period")) - (2000)) <= 2e-05
assert abs(el(e(baseline_weights), 2, colnumb(e(baseline_weights), "period")) - (2001)) <= 2e-05
assert abs(el(e(baseline_weights), 3, colnumb(e(baseline_weights), "period")) - (2002)) <= 2e-05
assert abs(el(e(baseline_weights), 4, colnumb(e(baseline_weights), "period")) - (2003)) <= 2e-05
assert abs(el(e(baseline_weights), 1, colnumb(e(baseline_weights), "weight")) - (0.25)) <= 2e-09
assert abs(el(e(baseline_weights), 2, colnumb(e(baseline_weights), "weight")) - (0.25)) <= 2e-09
assert abs(el(e(baseline_weights), 3, colnumb(e(baseline_weights), "weight")) - (0.25)) <= 3e-09
assert abs(el(e(baseline_weights), 4, colnumb(e(baseline_weights), "weight")) - (0.25)) <= 3e-09
assert abs(e(conf_low) - (0.167097143623)) <= 2e-09
assert abs(e(conf_high) - (4.04178861069)) <= 4e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert missing(e(drift_before))
assert missing(e(drift_breakdown))
assert missing(e(drift_rank))
assert abs(e(drift_shift) - (0)) <= 0e+00
assert abs(e(estimate) - (2.10444287715)) <= 2e-08
assert abs(e(largest_rho) - (1.09801913435)) <= 1e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (573)) <= 6e-06
assert abs(e(pvalue) - (0.0376264146517)) <= 4e-10
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (3.68199491547)) <= 4e-08
assert abs(e(statistic) - (2.8414780726)) <= 3e-08

* preset
stcluster walk x, cluster(state) treated(3) time(year) start(2004) preset(panel)
assert abs(el(e(baseline_weights), 1, colnumb(e(baseline_weights), "period")) - (2000)) <= 2e-05
assert abs(el(e(baseline_weights), 2, colnumb(e(baseline_weights), "period")) - (2001)) <= 2e-05
assert abs(el(e(baseline_weights), 3, colnumb(e(baseline_weights), "period")) - (2002)) <= 2e-05
assert abs(el(e(baseline_weights), 4, colnumb(e(baseline_weights), "period")) - (2003)) <= 2e-05
assert abs(el(e(baseline_weights), 1, colnumb(e(baseline_weights), "weight")) - (9.97007980049e-10)) <= 1e-17
assert abs(el(e(baseline_weights), 2, colnumb(e(baseline_weights), "weight")) - (9.97007980049e-07)) <= 1e-14
assert abs(el(e(baseline_weights), 3, colnumb(e(baseline_weights), "weight")) - (0.000998003991021)) <= 1e-11
assert abs(el(e(baseline_weights), 4, colnumb(e(baseline_weights), "weight")) - (0.999000998004)) <= 1e-08
assert abs(e(conf_low) - (-0.448949925155)) <= 4e-09
assert abs(e(conf_high) - (6.65179819868)) <= 7e-08
assert abs(e(critical_value) - (2.535385203)) <= 3e-08
assert abs(e(drift_before) - (0.156544260358)) <= 2e-09
assert missing(e(drift_breakdown))
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (2.501000001)) <= 3e-08
assert abs(e(estimate) - (3.10142413676)) <= 3e-08
assert abs(e(largest_rho) - (0.822441277605)) <= 8e-09
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (573)) <= 6e-06
assert abs(e(pvalue) - (0.0764141044693)) <= 8e-10
assert abs(e(rho) - (0.964761364651)) <= 1e-08
assert abs(e(rho_auto) - (0.964761364651)) <= 1e-08
assert abs(e(statistic) - (2.21478208421)) <= 2e-08

* preset, overruled
stcluster y x, cluster(state) treated(3) time(year) start(2004) preset(panel) baseline(all) rho(1)
assert abs(e(conf_low) - (1.34712441846)) <= 1e-08
assert abs(e(conf_high) - (1.99453590035)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.168061706518)) <= 2e-09
assert abs(e(drift_breakdown) - (0.331161842579)) <= 3e-09
assert abs(e(drift_rank) - (3)) <= 3e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.6708301594)) <= 2e-08
assert abs(e(largest_rho) - (5.50499150218)) <= 6e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (573)) <= 6e-06
assert abs(e(pvalue) - (1.50934582337e-05)) <= 2e-13
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (2.84856573786)) <= 3e-08
assert abs(e(statistic) - (13.5019408807)) <= 1e-07

* auto baselines
stcluster walk, cluster(state) time(year) cohort(first) baseline(auto)
assert abs(el(e(baseline_weights), 1, colnumb(e(baseline_weights), "period")) - (2000)) <= 2e-05
assert abs(el(e(baseline_weights), 2, colnumb(e(baseline_weights), "period")) - (2001)) <= 2e-05
assert abs(el(e(baseline_weights), 3, colnumb(e(baseline_weights), "period")) - (2002)) <= 2e-05
assert abs(el(e(baseline_weights), 4, colnumb(e(baseline_weights), "period")) - (2003)) <= 2e-05
assert abs(el(e(baseline_weights), 5, colnumb(e(baseline_weights), "period")) - (2000)) <= 2e-05
assert abs(el(e(baseline_weights), 6, colnumb(e(baseline_weights), "period")) - (2001)) <= 2e-05
assert abs(el(e(baseline_weights), 7, colnumb(e(baseline_weights), "period")) - (2002)) <= 2e-05
assert abs(el(e(baseline_weights), 8, colnumb(e(baseline_weights), "period")) - (2003)) <= 2e-05
assert abs(el(e(baseline_weights), 9, colnumb(e(baseline_weights), "period")) - (2004)) <= 2e-05
assert abs(el(e(baseline_weights), 10, colnumb(e(baseline_weights), "period")) - (2005)) <= 2e-05
assert abs(el(e(baseline_weights), 1, colnumb(e(baseline_weights), "weight")) - (9.97007980049e-10)) <= 1e-17
assert abs(el(e(baseline_weights), 2, colnumb(e(baseline_weights), "weight")) - (9.97007980049e-07)) <= 1e-14
assert abs(el(e(baseline_weights), 3, colnumb(e(baseline_weights), "weight")) - (0.000998003991021)) <= 1e-11
assert abs(el(e(baseline_weights), 4, colnumb(e(baseline_weights), "weight")) - (0.999000998004)) <= 1e-08
assert abs(el(e(baseline_weights), 5, colnumb(e(baseline_weights), "weight")) - (3.76532057775e-09)) <= 4e-17
assert abs(el(e(baseline_weights), 6, colnumb(e(baseline_weights), "weight")) - (1.78536020064e-07)) <= 2e-15
assert abs(el(e(baseline_weights), 7, colnumb(e(baseline_weights), "weight")) - (8.64021469084e-06)) <= 9e-14
assert abs(el(e(baseline_weights), 8, colnumb(e(baseline_weights), "weight")) - (0.000418145133652)) <= 4e-12
assert abs(el(e(baseline_weights), 9, colnumb(e(baseline_weights), "weight")) - (0.0202362278845)) <= 2e-10
assert abs(el(e(baseline_weights), 10, colnumb(e(baseline_weights), "weight")) - (0.979336804466)) <= 1e-08
assert abs(e(conf_low) - (-0.233107885603)) <= 2e-09
assert abs(e(conf_high) - (5.45861249402)) <= 5e-08
assert abs(e(critical_value) - (2.17090103788)) <= 2e-08
assert abs(e(drift_before) - (0.463072755072)) <= 5e-09
assert missing(e(drift_breakdown))
assert abs(e(drift_rank) - (4)) <= 4e-08
assert abs(e(drift_shift) - (2.17436639125)) <= 2e-08
assert abs(e(estimate) - (2.61275230421)) <= 3e-08
assert abs(e(largest_rho) - (0.875500524336)) <= 9e-09
assert abs(e(m) - (5)) <= 5e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.0633710458145)) <= 6e-10
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.64994164831)) <= 2e-08
assert abs(e(statistic) - (1.99307988117)) <= 2e-08

* counts
stcluster count x, cluster(state) treated(3) family(poisson) exposure(at_risk) post(post) absorb(county)
assert abs(e(conf_low) - (-0.317686950658)) <= 3e-09
assert abs(e(conf_high) - (2.17056611406)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert missing(e(drift_before))
assert missing(e(drift_breakdown))
assert missing(e(drift_rank))
assert missing(e(drift_shift))
assert abs(e(estimate) - (0.926439581699)) <= 9e-09
assert abs(e(largest_rho) - (0.700615673351)) <= 7e-09
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (573)) <= 6e-06
assert abs(e(pvalue) - (0.118276623572)) <= 1e-09
assert abs(e(rho) - (1)) <= 1e-08
assert missing(e(rho_auto))
assert abs(e(statistic) - (1.94790085263)) <= 2e-08

* counts, periods
stcluster count [aweight=w], cluster(state) treated(3) family(poisson) exposure(at_risk) time(year) start(2004) sensitivity compare
assert abs(el(e(compare), 1, colnumb(e(compare), "conf_high")) - (2.24400177814)) <= 2e-08
assert missing(el(e(compare), 2, colnumb(e(compare), "conf_high")))
assert missing(el(e(compare), 3, colnumb(e(compare), "conf_high")))
assert missing(el(e(compare), 4, colnumb(e(compare), "conf_high")))
assert abs(el(e(compare), 1, colnumb(e(compare), "conf_low")) - (-0.507727369151)) <= 5e-09
assert missing(el(e(compare), 2, colnumb(e(compare), "conf_low")))
assert missing(el(e(compare), 3, colnumb(e(compare), "conf_low")))
assert missing(el(e(compare), 4, colnumb(e(compare), "conf_low")))
assert abs(el(e(compare), 1, colnumb(e(compare), "largest_rho")) - (0.558703006619)) <= 6e-09
assert abs(el(e(compare), 2, colnumb(e(compare), "largest_rho")) - (0.344249112199)) <= 3e-09
assert missing(el(e(compare), 3, colnumb(e(compare), "largest_rho")))
assert missing(el(e(compare), 4, colnumb(e(compare), "largest_rho")))
assert abs(el(e(compare), 1, colnumb(e(compare), "pvalue")) - (0.173550558161)) <= 2e-09
assert missing(el(e(compare), 2, colnumb(e(compare), "pvalue")))
assert missing(el(e(compare), 3, colnumb(e(compare), "pvalue")))
assert missing(el(e(compare), 4, colnumb(e(compare), "pvalue")))
assert abs(e(conf_low) - (-0.507727369151)) <= 5e-09
assert abs(e(conf_high) - (2.24400177814)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (0.0884891181278)) <= 9e-10
assert missing(e(drift_breakdown))
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4)) <= 4e-08
assert abs(e(estimate) - (0.868137204495)) <= 9e-09
assert abs(e(largest_rho) - (0.558703006619)) <= 6e-09
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (573)) <= 6e-06
assert abs(e(pvalue) - (0.173550558161)) <= 2e-09
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (0.855886134386)) <= 9e-09
assert abs(el(e(bounds), 1, colnumb(e(bounds), "rho")) - (0.558703006619)) <= 6e-09
assert abs(el(e(bounds), 2, colnumb(e(bounds), "rho")) - (0.507703628394)) <= 5e-09
assert abs(el(e(bounds), 3, colnumb(e(bounds), "rho")) - (0.449900853026)) <= 4e-09
assert abs(el(e(bounds), 4, colnumb(e(bounds), "rho")) - (0.381839459135)) <= 4e-09
assert abs(el(e(bounds), 5, colnumb(e(bounds), "rho")) - (0.297421516106)) <= 3e-09
assert abs(el(e(bounds), 6, colnumb(e(bounds), "rho")) - (0.18638501203)) <= 2e-09
assert abs(el(e(bounds), 7, colnumb(e(bounds), "rho")) - (0.046538234005)) <= 5e-10
assert abs(el(e(bounds), 1, colnumb(e(bounds), "rho_pre_period")) - (1.04861750883)) <= 1e-08
assert abs(el(e(bounds), 2, colnumb(e(bounds), "rho_pre_period")) - (0.967457753747)) <= 1e-08
assert abs(el(e(bounds), 3, colnumb(e(bounds), "rho_pre_period")) - (0.64960977276)) <= 6e-09
assert abs(el(e(bounds), 4, colnumb(e(bounds), "rho_pre_period")) - (0.627368068298)) <= 6e-09
assert abs(el(e(bounds), 5, colnumb(e(bounds), "rho_pre_period")) - (0.57036336499)) <= 6e-09
assert abs(el(e(bounds), 6, colnumb(e(bounds), "rho_pre_period")) - (0.488505715857)) <= 5e-09
assert abs(el(e(bounds), 7, colnumb(e(bounds), "rho_pre_period")) - (0.394476561981)) <= 4e-09
assert abs(el(e(bounds), 1, colnumb(e(bounds), "rho_size")) - (1)) <= 1e-08
assert abs(el(e(bounds), 2, colnumb(e(bounds), "rho_size")) - (1)) <= 1e-08
assert abs(el(e(bounds), 3, colnumb(e(bounds), "rho_size")) - (1)) <= 1e-08
assert abs(el(e(bounds), 4, colnumb(e(bounds), "rho_size")) - (0.993127066323)) <= 1e-08
assert abs(el(e(bounds), 5, colnumb(e(bounds), "rho_size")) - (0.986206235899)) <= 1e-08
assert abs(el(e(bounds), 6, colnumb(e(bounds), "rho_size")) - (0.979236493187)) <= 1e-08
assert abs(el(e(bounds), 7, colnumb(e(bounds), "rho_size")) - (0.965146024866)) <= 1e-08
assert abs(e(statistic) - (1.65054351288)) <= 2e-08

* counts, common
stcluster count x, cluster(state) treated(3) family(poisson) exposure(at_risk) time(year) start(2004) slopes(common) baseline(auto) rho(auto)
assert abs(el(e(baseline_weights), 1, colnumb(e(baseline_weights), "period")) - (2000)) <= 2e-05
assert abs(el(e(baseline_weights), 2, colnumb(e(baseline_weights), "period")) - (2001)) <= 2e-05
assert abs(el(e(baseline_weights), 3, colnumb(e(baseline_weights), "period")) - (2002)) <= 2e-05
assert abs(el(e(baseline_weights), 4, colnumb(e(baseline_weights), "period")) - (2003)) <= 2e-05
assert abs(el(e(baseline_weights), 1, colnumb(e(baseline_weights), "weight")) - (9.97007980049e-10)) <= 1e-17
assert abs(el(e(baseline_weights), 2, colnumb(e(baseline_weights), "weight")) - (9.97007980049e-07)) <= 1e-14
assert abs(el(e(baseline_weights), 3, colnumb(e(baseline_weights), "weight")) - (0.000998003991021)) <= 1e-11
assert abs(el(e(baseline_weights), 4, colnumb(e(baseline_weights), "weight")) - (0.999000998004)) <= 1e-08
assert abs(e(conf_low) - (-0.346696250439)) <= 3e-09
assert abs(e(conf_high) - (1.75191749429)) <= 2e-08
assert abs(e(critical_value) - (3.25999802915)) <= 3e-08
assert abs(e(drift_before) - (0.0771866774987)) <= 8e-10
assert missing(e(drift_breakdown))
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (2.501000001)) <= 3e-08
assert abs(e(estimate) - (0.702610621924)) <= 7e-09
assert abs(e(largest_rho) - (0.808069748808)) <= 8e-09
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (573)) <= 6e-06
assert abs(e(pvalue) - (0.152442898026)) <= 2e-09
assert abs(e(rho) - (1.27755293582)) <= 1e-08
assert abs(e(rho_auto) - (1.27755293582)) <= 1e-08
assert abs(e(statistic) - (2.18287833908)) <= 2e-08

* counts, events
stcluster count, cluster(state) treated(3) family(poisson) exposure(at_risk) time(year) start(2004) eventstudy base(2003) leaveoneout
assert abs(e(conf_low) - (-0.428124253993)) <= 4e-09
assert abs(e(conf_high) - (2.16150214624)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (0.100202731872)) <= 1e-09
assert missing(e(drift_breakdown))
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4)) <= 4e-08
assert abs(e(estimate) - (0.866688946121)) <= 9e-09
assert abs(el(e(events), 1, colnumb(e(events), "conf_low")) - (-1.94291919808)) <= 2e-08
assert abs(el(e(events), 2, colnumb(e(events), "conf_low")) - (-1.24216374741)) <= 1e-08
assert abs(el(e(events), 3, colnumb(e(events), "conf_low")) - (-1.02977905916)) <= 1e-08
assert abs(el(e(events), 4, colnumb(e(events), "conf_low")) - (-0.231830822852)) <= 2e-09
assert abs(el(e(events), 5, colnumb(e(events), "conf_low")) - (0.294910045757)) <= 3e-09
assert abs(el(e(events), 6, colnumb(e(events), "conf_low")) - (-0.334225496494)) <= 3e-09
assert abs(el(e(events), 7, colnumb(e(events), "conf_low")) - (-0.870641743697)) <= 9e-09
assert abs(el(e(events), 1, colnumb(e(events), "estimate")) - (-0.381073685863)) <= 4e-09
assert abs(el(e(events), 2, colnumb(e(events), "estimate")) - (-0.162632664997)) <= 2e-09
assert abs(el(e(events), 3, colnumb(e(events), "estimate")) - (-0.330730922706)) <= 3e-09
assert abs(el(e(events), 4, colnumb(e(events), "estimate")) - (0.372909167804)) <= 4e-09
assert abs(el(e(events), 5, colnumb(e(events), "estimate")) - (0.915032023953)) <= 9e-09
assert abs(el(e(events), 6, colnumb(e(events), "estimate")) - (0.677726310875)) <= 7e-09
assert abs(el(e(events), 7, colnumb(e(events), "estimate")) - (0.63034009424)) <= 6e-09
assert abs(el(e(events), 1, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 3, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 4, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 5, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 6, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 7, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 1, colnumb(e(events), "pvalue")) - (0.572318065613)) <= 6e-09
assert abs(el(e(events), 2, colnumb(e(events), "pvalue")) - (0.725060666379)) <= 7e-09
assert abs(el(e(events), 3, colnumb(e(events), "pvalue")) - (0.290995226711)) <= 3e-09
assert abs(el(e(events), 4, colnumb(e(events), "pvalue")) - (0.182065163226)) <= 2e-09
assert abs(el(e(events), 5, colnumb(e(events), "pvalue")) - (0.0112230795222)) <= 1e-10
assert abs(el(e(events), 6, colnumb(e(events), "pvalue")) - (0.152377740415)) <= 2e-09
assert abs(el(e(events), 7, colnumb(e(events), "pvalue")) - (0.343776189097)) <= 3e-09
assert abs(el(e(events), 1, colnumb(e(events), "pvalue_adjusted")) - (1)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "pvalue_adjusted")) - (1)) <= 1e-08
assert abs(el(e(events), 3, colnumb(e(events), "pvalue_adjusted")) - (0.872985680134)) <= 9e-09
assert abs(el(e(events), 4, colnumb(e(events), "pvalue_adjusted")) - (0.457133221246)) <= 5e-09
assert abs(el(e(events), 5, colnumb(e(events), "pvalue_adjusted")) - (0.0448923180887)) <= 4e-10
assert abs(el(e(events), 6, colnumb(e(events), "pvalue_adjusted")) - (0.457133221246)) <= 5e-09
assert abs(el(e(events), 7, colnumb(e(events), "pvalue_adjusted")) - (0.457133221246)) <= 5e-09
assert abs(el(e(events), 1, colnumb(e(events), "uniform_low")) - (-2.47943169632)) <= 2e-08
assert abs(el(e(events), 2, colnumb(e(events), "uniform_low")) - (-1.612995506)) <= 2e-08
assert abs(el(e(events), 3, colnumb(e(events), "uniform_low")) - (-1.26991040323)) <= 1e-08
assert abs(el(e(events), 4, colnumb(e(events), "uniform_low")) - (-0.497340485061)) <= 5e-09
assert abs(el(e(events), 5, colnumb(e(events), "uniform_low")) - (0.0226469583084)) <= 2e-10
assert abs(el(e(events), 6, colnumb(e(events), "uniform_low")) - (-0.778520543453)) <= 8e-09
assert abs(el(e(events), 7, colnumb(e(events), "uniform_low")) - (-1.52964426863)) <= 2e-08
assert abs(e(largest_rho) - (0.607604521172)) <= 6e-09
assert abs(el(e(leave_one_out), 1, colnumb(e(leave_one_out), "cluster")) - (1)) <= 1e-08
assert abs(el(e(leave_one_out), 2, colnumb(e(leave_one_out), "cluster")) - (2)) <= 2e-08
assert abs(el(e(leave_one_out), 3, colnumb(e(leave_one_out), "cluster")) - (4)) <= 4e-08
assert abs(el(e(leave_one_out), 4, colnumb(e(leave_one_out), "cluster")) - (5)) <= 5e-08
assert abs(el(e(leave_one_out), 5, colnumb(e(leave_one_out), "cluster")) - (6)) <= 6e-08
assert abs(el(e(leave_one_out), 6, colnumb(e(leave_one_out), "cluster")) - (7)) <= 7e-08
assert abs(el(e(leave_one_out), 7, colnumb(e(leave_one_out), "cluster")) - (8)) <= 8e-08
assert abs(el(e(leave_one_out), 1, colnumb(e(leave_one_out), "pvalue")) - (0.153386712104)) <= 2e-09
assert abs(el(e(leave_one_out), 2, colnumb(e(leave_one_out), "pvalue")) - (0.154156696903)) <= 2e-09
assert abs(el(e(leave_one_out), 3, colnumb(e(leave_one_out), "pvalue")) - (0.20648438034)) <= 2e-09
assert abs(el(e(leave_one_out), 4, colnumb(e(leave_one_out), "pvalue")) - (0.173871611779)) <= 2e-09
assert abs(el(e(leave_one_out), 5, colnumb(e(leave_one_out), "pvalue")) - (0.0721456809322)) <= 7e-10
assert abs(el(e(leave_one_out), 6, colnumb(e(leave_one_out), "pvalue")) - (0.202376482124)) <= 2e-09
assert abs(el(e(leave_one_out), 7, colnumb(e(leave_one_out), "pvalue")) - (0.208096491163)) <= 2e-09
assert abs(el(e(leave_one_out), 1, colnumb(e(leave_one_out), "statistic")) - (1.81681517517)) <= 2e-08
assert abs(el(e(leave_one_out), 2, colnumb(e(leave_one_out), "statistic")) - (1.81261991966)) <= 2e-08
assert abs(el(e(leave_one_out), 3, colnumb(e(leave_one_out), "statistic")) - (1.56725556707)) <= 2e-08
assert abs(el(e(leave_one_out), 4, colnumb(e(leave_one_out), "statistic")) - (1.71175320473)) <= 2e-08
assert abs(el(e(leave_one_out), 5, colnumb(e(leave_one_out), "statistic")) - (2.45537946853)) <= 2e-08
assert abs(el(e(leave_one_out), 6, colnumb(e(leave_one_out), "statistic")) - (1.58418934387)) <= 2e-08
assert abs(el(e(leave_one_out), 7, colnumb(e(leave_one_out), "statistic")) - (1.56069799509)) <= 2e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(placebo_pvalue) - (0.872985680134)) <= 9e-09
assert abs(e(pretrend_pvalue) - (0.667827272909)) <= 7e-09
assert abs(e(pvalue) - (0.152566454073)) <= 2e-09
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.1460677064)) <= 1e-08
assert abs(e(statistic) - (1.75093666563)) <= 2e-08

* horizon
stcluster y, cluster(state) time(year) cohort(first) horizon(2)
assert abs(e(conf_low) - (0.113869796543)) <= 1e-09
assert abs(e(conf_high) - (0.829219525893)) <= 8e-09
assert abs(e(critical_value) - (2.52952646093)) <= 3e-08
assert abs(e(drift_before) - (-0.227066982495)) <= 2e-09
assert abs(e(drift_breakdown) - (0.0340557959398)) <= 3e-10
assert abs(e(drift_rank) - (1)) <= 1e-08
assert abs(e(drift_shift) - (3.34362458434)) <= 3e-08
assert abs(e(estimate) - (0.471544661218)) <= 5e-09
assert abs(e(largest_rho) - (1.40441104608)) <= 1e-08
assert abs(e(m) - (5)) <= 5e-08
assert abs(e(N) - (539)) <= 5e-06
assert abs(e(pvalue) - (0.0215735108535)) <= 2e-10
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.95236742534)) <= 2e-08
assert abs(e(statistic) - (3.33482952219)) <= 3e-08

* window
stcluster y, cluster(state) treated(3) time(year) start(2004) eventstudy base(2003) window(-2 1)
assert abs(e(conf_low) - (1.19119411937)) <= 1e-08
assert abs(e(conf_high) - (2.19510548157)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(drift_before) - (-0.0974472723674)) <= 1e-09
assert abs(e(drift_breakdown) - (0.292829700089)) <= 3e-09
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.69314980047)) <= 2e-08
assert abs(el(e(events), 1, colnumb(e(events), "conf_low")) - (-1.13918255168)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "conf_low")) - (-1.7411807368)) <= 2e-08
assert abs(el(e(events), 3, colnumb(e(events), "conf_low")) - (-0.0635905358196)) <= 6e-10
assert abs(el(e(events), 4, colnumb(e(events), "conf_low")) - (0.396646982964)) <= 4e-09
assert abs(el(e(events), 5, colnumb(e(events), "conf_low")) - (0.947342635737)) <= 9e-09
assert abs(el(e(events), 1, colnumb(e(events), "estimate")) - (0.423779909592)) <= 4e-09
assert abs(el(e(events), 2, colnumb(e(events), "estimate")) - (0.0120470302548)) <= 1e-10
assert abs(el(e(events), 3, colnumb(e(events), "estimate")) - (1.21154285689)) <= 1e-08
assert abs(el(e(events), 4, colnumb(e(events), "estimate")) - (2.25977708893)) <= 2e-08
assert abs(el(e(events), 5, colnumb(e(events), "estimate")) - (2.03698342866)) <= 2e-08
assert abs(el(e(events), 1, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 3, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 4, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 5, colnumb(e(events), "n_treated")) - (1)) <= 1e-08
assert abs(el(e(events), 1, colnumb(e(events), "pvalue")) - (0.531689378036)) <= 5e-09
assert abs(el(e(events), 2, colnumb(e(events), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(events), 3, colnumb(e(events), "pvalue")) - (0.0590527010577)) <= 6e-10
assert abs(el(e(events), 4, colnumb(e(events), "pvalue")) - (0.0250273695284)) <= 3e-10
assert abs(el(e(events), 5, colnumb(e(events), "pvalue")) - (0.00379333293336)) <= 4e-11
assert abs(el(e(events), 1, colnumb(e(events), "pvalue_adjusted")) - (1)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "pvalue_adjusted")) - (1)) <= 1e-08
assert abs(el(e(events), 3, colnumb(e(events), "pvalue_adjusted")) - (0.0590527010577)) <= 6e-10
assert abs(el(e(events), 4, colnumb(e(events), "pvalue_adjusted")) - (0.0500547390568)) <= 5e-10
assert abs(el(e(events), 5, colnumb(e(events), "pvalue_adjusted")) - (0.0113799988001)) <= 1e-10
assert abs(el(e(events), 1, colnumb(e(events), "uniform_low")) - (-1.47246569665)) <= 1e-08
assert abs(el(e(events), 2, colnumb(e(events), "uniform_low")) - (-2.11503569399)) <= 2e-08
assert abs(el(e(events), 3, colnumb(e(events), "uniform_low")) - (-0.501614013014)) <= 5e-09
assert abs(el(e(events), 4, colnumb(e(events), "uniform_low")) - (-0.243360354423)) <= 2e-09
assert abs(el(e(events), 5, colnumb(e(events), "uniform_low")) - (0.573038071418)) <= 6e-09
assert abs(e(largest_rho) - (3.58613921701)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(placebo_pvalue) - (1)) <= 1e-08
assert abs(e(pretrend_pvalue) - (1)) <= 1e-08
assert abs(e(pvalue) - (0.000171033697023)) <= 2e-12
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.57334494433)) <= 2e-08
assert abs(e(statistic) - (8.82356943709)) <= 9e-08

* staggered window
stcluster y, cluster(state) time(year) cohort(first) eventstudy base(-1) window(-2 0) horizon(3)
assert abs(e(conf_low) - (0.199290868577)) <= 2e-09
assert abs(e(conf_high) - (1.00171083535)) <= 1e-08
assert abs(e(critical_value) - (2.15426042507)) <= 2e-08
assert abs(e(drift_before) - (-0.227066982495)) <= 2e-09
assert abs(e(drift_breakdown) - (0.0543951635423)) <= 5e-10
assert abs(e(drift_rank) - (1)) <= 1e-08
assert abs(e(drift_shift) - (3.66376081252)) <= 4e-08
assert abs(e(estimate) - (0.600500851966)) <= 6e-09
assert abs(el(e(events), 1, colnumb(e(events), "conf_low")) - (-0.297928820349)) <= 3e-09
assert abs(el(e(events), 2, colnumb(e(events), "conf_low")) - (-0.547840677614)) <= 5e-09
assert abs(el(e(events), 3, colnumb(e(events), "conf_low")) - (-0.0270539832334)) <= 3e-10
assert abs(el(e(events), 4, colnumb(e(events), "conf_low")) - (0.525539346221)) <= 5e-09
assert abs(el(e(events), 1, colnumb(e(events), "estimate")) - (0.80607758659)) <= 8e-09
assert abs(el(e(events), 2, colnumb(e(events), "estimate")) - (0.62678386934)) <= 6e-09
assert abs(el(e(events), 3, colnumb(e(events), "estimate")) - (0.862668884527)) <= 9e-09
assert abs(el(e(events), 4, colnumb(e(events), "estimate")) - (1.36119018917)) <= 1e-08
assert abs(el(e(events), 1, colnumb(e(events), "n_treated")) - (3)) <= 3e-08
assert abs(el(e(events), 2, colnumb(e(events), "n_treated")) - (3)) <= 3e-08
assert abs(el(e(events), 3, colnumb(e(events), "n_treated")) - (3)) <= 3e-08
assert abs(el(e(events), 4, colnumb(e(events), "n_treated")) - (3)) <= 3e-08
assert abs(el(e(events), 1, colnumb(e(events), "pvalue")) - (0.112572243894)) <= 1e-09
assert abs(el(e(events), 2, colnumb(e(events), "pvalue")) - (0.212592050473)) <= 2e-09
assert abs(el(e(events), 3, colnumb(e(events), "pvalue")) - (0.054543573579)) <= 5e-10
assert abs(el(e(events), 4, colnumb(e(events), "pvalue")) - (0.0106376311067)) <= 1e-10
assert abs(el(e(events), 1, colnumb(e(events), "pvalue_adjusted")) - (0.225144487788)) <= 2e-09
assert abs(el(e(events), 2, colnumb(e(events), "pvalue_adjusted")) - (0.225144487788)) <= 2e-09
assert abs(el(e(events), 3, colnumb(e(events), "pvalue_adjusted")) - (0.054543573579)) <= 5e-10
assert abs(el(e(events), 4, colnumb(e(events), "pvalue_adjusted")) - (0.0212752622134)) <= 2e-10
assert abs(el(e(events), 1, colnumb(e(events), "uniform_low")) - (-0.583811425488)) <= 6e-09
assert abs(el(e(events), 2, colnumb(e(events), "uniform_low")) - (-0.852009859452)) <= 9e-09
assert abs(el(e(events), 3, colnumb(e(events), "uniform_low")) - (-0.257447837551)) <= 3e-09
assert abs(el(e(events), 4, colnumb(e(events), "uniform_low")) - (0.309147449882)) <= 3e-09
assert abs(e(largest_rho) - (1.69030929763)) <= 2e-08
assert abs(e(m) - (5)) <= 5e-08
assert abs(e(N) - (557)) <= 6e-06
assert abs(e(placebo_pvalue) - (0.225144487788)) <= 2e-09
assert abs(e(pretrend_pvalue) - (0.202602180067)) <= 2e-09
assert abs(e(pvalue) - (0.0141959885358)) <= 1e-10
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.94107112536)) <= 2e-08
assert abs(e(statistic) - (3.22433457335)) <= 3e-08

* compare
stcluster y, cluster(state) treated(3) time(year) start(2004) compare rho(0.2) level(80) k(2)
assert abs(el(e(compare), 1, colnumb(e(compare), "conf_high")) - (1.81465162131)) <= 2e-08
assert abs(el(e(compare), 2, colnumb(e(compare), "conf_high")) - (1.93379975575)) <= 2e-08
assert abs(el(e(compare), 3, colnumb(e(compare), "conf_high")) - (1.93379975575)) <= 2e-08
assert abs(el(e(compare), 4, colnumb(e(compare), "conf_high")) - (1.96821233056)) <= 2e-08
assert abs(el(e(compare), 1, colnumb(e(compare), "conf_low")) - (1.57164797963)) <= 2e-08
assert abs(el(e(compare), 2, colnumb(e(compare), "conf_low")) - (1.40322414045)) <= 1e-08
assert abs(el(e(compare), 3, colnumb(e(compare), "conf_low")) - (1.40322414045)) <= 1e-08
assert abs(el(e(compare), 4, colnumb(e(compare), "conf_low")) - (1.42047196432)) <= 1e-08
assert abs(el(e(compare), 1, colnumb(e(compare), "largest_rho")) - (5.57478504787)) <= 6e-08
assert abs(el(e(compare), 2, colnumb(e(compare), "largest_rho")) - (0.663663209962)) <= 7e-09
assert missing(el(e(compare), 3, colnumb(e(compare), "largest_rho")))
assert missing(el(e(compare), 4, colnumb(e(compare), "largest_rho")))
assert abs(el(e(compare), 1, colnumb(e(compare), "pvalue")) - (8.53501286241e-07)) <= 9e-15
assert abs(el(e(compare), 2, colnumb(e(compare), "pvalue")) - (0.0745400783333)) <= 7e-10
assert abs(el(e(compare), 3, colnumb(e(compare), "pvalue")) - (0)) <= 0e+00
assert abs(el(e(compare), 4, colnumb(e(compare), "pvalue")) - (0.025902590259)) <= 3e-10
assert abs(e(conf_low) - (1.57164797963)) <= 2e-08
assert abs(e(conf_high) - (1.81465162131)) <= 2e-08
assert abs(e(critical_value) - (0.633186592577)) <= 6e-09
assert abs(e(drift_before) - (-0.0974472723674)) <= 1e-09
assert abs(e(drift_breakdown) - (0.386356177418)) <= 4e-09
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.69314980047)) <= 2e-08
assert abs(e(largest_rho) - (5.57478504787)) <= 6e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (8.53501286241e-07)) <= 9e-15
assert abs(e(rho) - (0.2)) <= 2e-09
assert abs(e(rho_auto) - (1.57334494433)) <= 2e-08
assert abs(e(statistic) - (8.82356943709)) <= 9e-08

* compare, one-sided
stcluster y, cluster(state) treated(3) time(year) start(2004) compare alternative(greater) null(1)
assert missing(el(e(compare), 1, colnumb(e(compare), "conf_high")))
assert missing(el(e(compare), 2, colnumb(e(compare), "conf_high")))
assert missing(el(e(compare), 3, colnumb(e(compare), "conf_high")))
assert missing(el(e(compare), 4, colnumb(e(compare), "conf_high")))
assert abs(el(e(compare), 1, colnumb(e(compare), "conf_low")) - (1.29452882818)) <= 1e-08
assert missing(el(e(compare), 2, colnumb(e(compare), "conf_low")))
assert abs(el(e(compare), 3, colnumb(e(compare), "conf_low")) - (1.40322414045)) <= 1e-08
assert abs(el(e(compare), 4, colnumb(e(compare), "conf_low")) - (1.34118046224)) <= 1e-08
assert abs(el(e(compare), 1, colnumb(e(compare), "largest_rho")) - (1.82009943187)) <= 2e-08
assert abs(el(e(compare), 2, colnumb(e(compare), "largest_rho")) - (0.545628396165)) <= 5e-09
assert missing(el(e(compare), 3, colnumb(e(compare), "largest_rho")))
assert missing(el(e(compare), 4, colnumb(e(compare), "largest_rho")))
assert abs(el(e(compare), 1, colnumb(e(compare), "pvalue")) - (0.00743865664282)) <= 7e-11
assert missing(el(e(compare), 2, colnumb(e(compare), "pvalue")))
assert abs(el(e(compare), 3, colnumb(e(compare), "pvalue")) - (0)) <= 0e+00
assert abs(el(e(compare), 4, colnumb(e(compare), "pvalue")) - (0.030203020302)) <= 3e-10
assert abs(e(conf_low) - (1.29452882818)) <= 1e-08
assert missing(e(conf_high))
assert abs(e(critical_value) - (2.07734710012)) <= 2e-08
assert abs(e(drift_before) - (-0.0974472723674)) <= 1e-09
assert abs(e(drift_breakdown) - (0.0724036385183)) <= 7e-10
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4.06787330317)) <= 4e-08
assert abs(e(estimate) - (1.69314980047)) <= 2e-08
assert abs(e(largest_rho) - (1.82009943187)) <= 2e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.00743865664282)) <= 7e-11
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.57334494433)) <= 2e-08
assert abs(e(statistic) - (3.61223525116)) <= 4e-08

* drift
stcluster y, cluster(state) treated(3) time(year) start(2004) drift(0.1) rho(0.2) baseline(2)
assert abs(e(conf_low) - (1.67829849758)) <= 2e-08
assert abs(e(conf_high) - (2.13985047531)) <= 2e-08
assert abs(e(critical_value) - (1.0463435203)) <= 1e-08
assert abs(e(drift_before) - (-0.0974472723674)) <= 1e-09
assert abs(e(drift_breakdown) - (0.557750327767)) <= 6e-09
assert abs(e(drift_high) - (2.44075545268)) <= 2e-08
assert abs(e(drift_low) - (1.3773935202)) <= 1e-08
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (3.00904977376)) <= 3e-08
assert abs(e(estimate) - (1.90907448644)) <= 2e-08
assert abs(e(largest_rho) - (3.5171827921)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (432)) <= 4e-06
assert abs(e(pvalue) - (9.44548401467e-07)) <= 9e-15
assert abs(e(rho) - (0.2)) <= 2e-09
assert abs(e(rho_auto) - (1.57179852883)) <= 2e-08
assert abs(e(statistic) - (8.6557866288)) <= 9e-08

* drift, one-sided counts
stcluster count, cluster(state) treated(3) family(poisson) exposure(at_risk) time(year) start(2004) drift(0.02) alternative(greater)
assert abs(e(conf_low) - (-0.161568559859)) <= 2e-09
assert missing(e(conf_high))
assert abs(e(critical_value) - (2.07734710012)) <= 2e-08
assert abs(e(drift_before) - (0.100202731872)) <= 1e-09
assert missing(e(drift_breakdown))
assert missing(e(drift_high))
assert abs(e(drift_low) - (-0.241568559859)) <= 2e-09
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (4)) <= 4e-08
assert abs(e(estimate) - (0.866688946121)) <= 9e-09
assert abs(e(largest_rho) - (0.817964277928)) <= 8e-09
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.0762832270364)) <= 8e-10
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (1.1460677064)) <= 1e-08
assert abs(e(statistic) - (1.75093666563)) <= 2e-08

* robustness
stcluster y x, cluster(state) treated(3) time(year) start(2004) robustness rho(1.5)
assert abs(e(conf_low) - (1.18147175056)) <= 1e-08
assert abs(e(conf_high) - (2.1587311341)) <= 2e-08
assert abs(e(critical_value) - (3.78509435478)) <= 4e-08
assert abs(e(drift_before) - (-0.166581153773)) <= 2e-09
assert abs(e(drift_breakdown) - (0.292052755938)) <= 3e-09
assert abs(e(drift_rank) - (2)) <= 2e-08
assert abs(e(drift_shift) - (4.04540524456)) <= 4e-08
assert abs(e(estimate) - (1.67010144233)) <= 2e-08
assert abs(e(largest_rho) - (5.27361981791)) <= 5e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (573)) <= 6e-06
assert abs(e(pvalue) - (0.000158889724607)) <= 2e-12
assert abs(e(rho) - (1.5)) <= 2e-08
assert abs(e(rho_auto) - (2.47566353631)) <= 2e-08
assert abs(el(e(robustness), 1, colnumb(e(robustness), "conf_high")) - (2.1587311341)) <= 2e-08
assert abs(el(e(robustness), 2, colnumb(e(robustness), "conf_high")) - (2.00779085235)) <= 2e-08
assert abs(el(e(robustness), 3, colnumb(e(robustness), "conf_high")) - (3.2249005917)) <= 3e-08
assert abs(el(e(robustness), 4, colnumb(e(robustness), "conf_high")) - (2.25421489223)) <= 2e-08
assert abs(el(e(robustness), 5, colnumb(e(robustness), "conf_high")) - (2.41946943758)) <= 2e-08
assert abs(el(e(robustness), 6, colnumb(e(robustness), "conf_high")) - (3.13051384573)) <= 3e-08
assert abs(el(e(robustness), 7, colnumb(e(robustness), "conf_high")) - (2.24002639784)) <= 2e-08
assert abs(el(e(robustness), 8, colnumb(e(robustness), "conf_high")) - (2.03379846631)) <= 2e-08
assert abs(el(e(robustness), 9, colnumb(e(robustness), "conf_high")) - (1.18196694508)) <= 1e-08
assert abs(el(e(robustness), 1, colnumb(e(robustness), "conf_low")) - (1.18147175056)) <= 1e-08
assert abs(el(e(robustness), 2, colnumb(e(robustness), "conf_low")) - (1.33241203231)) <= 1e-08
assert abs(el(e(robustness), 3, colnumb(e(robustness), "conf_low")) - (0.940374368157)) <= 9e-09
assert abs(el(e(robustness), 4, colnumb(e(robustness), "conf_low")) - (0.780704988104)) <= 8e-09
assert abs(el(e(robustness), 5, colnumb(e(robustness), "conf_low")) - (0.966830163362)) <= 1e-08
assert abs(el(e(robustness), 6, colnumb(e(robustness), "conf_low")) - (0.00893529804778)) <= 9e-11
assert abs(el(e(robustness), 7, colnumb(e(robustness), "conf_low")) - (1.09884323186)) <= 1e-08
assert abs(el(e(robustness), 8, colnumb(e(robustness), "conf_low")) - (1.38655102065)) <= 1e-08
assert abs(el(e(robustness), 9, colnumb(e(robustness), "conf_low")) - (-2.12534097055)) <= 2e-08
assert abs(el(e(robustness), 1, colnumb(e(robustness), "estimate")) - (1.67010144233)) <= 2e-08
assert abs(el(e(robustness), 2, colnumb(e(robustness), "estimate")) - (1.67010144233)) <= 2e-08
assert abs(el(e(robustness), 3, colnumb(e(robustness), "estimate")) - (2.08263747993)) <= 2e-08
assert abs(el(e(robustness), 4, colnumb(e(robustness), "estimate")) - (1.51745994017)) <= 2e-08
assert abs(el(e(robustness), 5, colnumb(e(robustness), "estimate")) - (1.69314980047)) <= 2e-08
assert abs(el(e(robustness), 6, colnumb(e(robustness), "estimate")) - (1.56972457189)) <= 2e-08
assert abs(el(e(robustness), 7, colnumb(e(robustness), "estimate")) - (1.66943481485)) <= 2e-08
assert abs(el(e(robustness), 8, colnumb(e(robustness), "estimate")) - (1.71017474348)) <= 2e-08
assert abs(el(e(robustness), 9, colnumb(e(robustness), "estimate")) - (-0.471687012733)) <= 5e-09
assert abs(el(e(robustness), 1, colnumb(e(robustness), "m")) - (7)) <= 7e-08
assert abs(el(e(robustness), 2, colnumb(e(robustness), "m")) - (7)) <= 7e-08
assert abs(el(e(robustness), 3, colnumb(e(robustness), "m")) - (7)) <= 7e-08
assert abs(el(e(robustness), 4, colnumb(e(robustness), "m")) - (7)) <= 7e-08
assert abs(el(e(robustness), 5, colnumb(e(robustness), "m")) - (7)) <= 7e-08
assert abs(el(e(robustness), 6, colnumb(e(robustness), "m")) - (7)) <= 7e-08
assert abs(el(e(robustness), 7, colnumb(e(robustness), "m")) - (6)) <= 6e-08
assert abs(el(e(robustness), 8, colnumb(e(robustness), "m")) - (6)) <= 6e-08
assert abs(el(e(robustness), 9, colnumb(e(robustness), "m")) - (7)) <= 7e-08
assert abs(el(e(robustness), 1, colnumb(e(robustness), "pvalue")) - (0.000158889724607)) <= 2e-12
assert abs(el(e(robustness), 2, colnumb(e(robustness), "pvalue")) - (1.93394104687e-05)) <= 2e-13
assert abs(el(e(robustness), 3, colnumb(e(robustness), "pvalue")) - (0.00427684780652)) <= 4e-11
assert abs(el(e(robustness), 4, colnumb(e(robustness), "pvalue")) - (0.00235733229394)) <= 2e-11
assert abs(el(e(robustness), 5, colnumb(e(robustness), "pvalue")) - (0.00125554882709)) <= 1e-11
assert abs(el(e(robustness), 6, colnumb(e(robustness), "pvalue")) - (0.0490581877777)) <= 5e-10
assert abs(el(e(robustness), 7, colnumb(e(robustness), "pvalue")) - (0.000657646996465)) <= 7e-12
assert abs(el(e(robustness), 8, colnumb(e(robustness), "pvalue")) - (3.87484673102e-05)) <= 4e-13
assert abs(el(e(robustness), 9, colnumb(e(robustness), "pvalue")) - (0.511333426331)) <= 5e-09
assert abs(el(e(robustness), 1, colnumb(e(robustness), "rho")) - (1.5)) <= 2e-08
assert abs(el(e(robustness), 2, colnumb(e(robustness), "rho")) - (1)) <= 1e-08
assert abs(el(e(robustness), 3, colnumb(e(robustness), "rho")) - (1.5)) <= 2e-08
assert abs(el(e(robustness), 4, colnumb(e(robustness), "rho")) - (1.5)) <= 2e-08
assert abs(el(e(robustness), 5, colnumb(e(robustness), "rho")) - (1.5)) <= 2e-08
assert abs(el(e(robustness), 6, colnumb(e(robustness), "rho")) - (1.5)) <= 2e-08
assert abs(el(e(robustness), 7, colnumb(e(robustness), "rho")) - (1.5)) <= 2e-08
assert abs(el(e(robustness), 8, colnumb(e(robustness), "rho")) - (1.5)) <= 2e-08
assert abs(el(e(robustness), 9, colnumb(e(robustness), "rho")) - (1.5)) <= 2e-08
assert abs(e(statistic) - (12.9371825899)) <= 1e-07

* robustness, preset
stcluster walk, cluster(state) treated(3) time(year) start(2004) robustness preset(panel)
assert abs(el(e(baseline_weights), 1, colnumb(e(baseline_weights), "period")) - (2000)) <= 2e-05
assert abs(el(e(baseline_weights), 2, colnumb(e(baseline_weights), "period")) - (2001)) <= 2e-05
assert abs(el(e(baseline_weights), 3, colnumb(e(baseline_weights), "period")) - (2002)) <= 2e-05
assert abs(el(e(baseline_weights), 4, colnumb(e(baseline_weights), "period")) - (2003)) <= 2e-05
assert abs(el(e(baseline_weights), 1, colnumb(e(baseline_weights), "weight")) - (9.97007980049e-10)) <= 1e-17
assert abs(el(e(baseline_weights), 2, colnumb(e(baseline_weights), "weight")) - (9.97007980049e-07)) <= 1e-14
assert abs(el(e(baseline_weights), 3, colnumb(e(baseline_weights), "weight")) - (0.000998003991021)) <= 1e-11
assert abs(el(e(baseline_weights), 4, colnumb(e(baseline_weights), "weight")) - (0.999000998004)) <= 1e-08
assert abs(e(conf_low) - (-0.297458799744)) <= 3e-09
assert abs(e(conf_high) - (6.20083746293)) <= 6e-08
assert abs(e(critical_value) - (2.58543281681)) <= 3e-08
assert abs(e(drift_before) - (0.230919191439)) <= 2e-09
assert missing(e(drift_breakdown))
assert abs(e(drift_rank) - (6)) <= 6e-08
assert abs(e(drift_shift) - (2.501000001)) <= 3e-08
assert abs(e(estimate) - (2.95168933159)) <= 3e-08
assert abs(e(largest_rho) - (0.882331430664)) <= 9e-09
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.0679265039766)) <= 7e-10
assert abs(e(rho) - (0.986695829356)) <= 1e-08
assert abs(e(rho_auto) - (0.986695829356)) <= 1e-08
assert abs(el(e(robustness), 1, colnumb(e(robustness), "conf_high")) - (6.20083746293)) <= 6e-08
assert abs(el(e(robustness), 2, colnumb(e(robustness), "conf_high")) - (9.3104970626)) <= 9e-08
assert abs(el(e(robustness), 3, colnumb(e(robustness), "conf_high")) - (8.66239550394)) <= 9e-08
assert abs(el(e(robustness), 4, colnumb(e(robustness), "conf_high")) - (5.89741224036)) <= 6e-08
assert abs(el(e(robustness), 5, colnumb(e(robustness), "conf_high")) - (8.26944297171)) <= 8e-08
assert abs(el(e(robustness), 6, colnumb(e(robustness), "conf_high")) - (7.60894977578)) <= 8e-08
assert abs(el(e(robustness), 7, colnumb(e(robustness), "conf_high")) - (6.44262963898)) <= 6e-08
assert abs(el(e(robustness), 8, colnumb(e(robustness), "conf_high")) - (4.49641977198)) <= 4e-08
assert abs(el(e(robustness), 9, colnumb(e(robustness), "conf_high")) - (3.76708718055)) <= 4e-08
assert abs(el(e(robustness), 1, colnumb(e(robustness), "conf_low")) - (-0.297458799744)) <= 3e-09
assert abs(el(e(robustness), 2, colnumb(e(robustness), "conf_low")) - (-1.97312935012)) <= 2e-08
assert abs(el(e(robustness), 3, colnumb(e(robustness), "conf_low")) - (-1.32502779146)) <= 1e-08
assert abs(el(e(robustness), 4, colnumb(e(robustness), "conf_low")) - (0.0541652849062)) <= 5e-10
assert abs(el(e(robustness), 5, colnumb(e(robustness), "conf_low")) - (0.122301373406)) <= 1e-09
assert abs(el(e(robustness), 6, colnumb(e(robustness), "conf_low")) - (-2.12999794342)) <= 2e-08
assert abs(el(e(robustness), 7, colnumb(e(robustness), "conf_low")) - (-0.558284066123)) <= 6e-09
assert abs(el(e(robustness), 8, colnumb(e(robustness), "conf_low")) - (0.592645338364)) <= 6e-09
assert abs(el(e(robustness), 9, colnumb(e(robustness), "conf_low")) - (-1.27623313045)) <= 1e-08
assert abs(el(e(robustness), 1, colnumb(e(robustness), "estimate")) - (2.95168933159)) <= 3e-08
assert abs(el(e(robustness), 2, colnumb(e(robustness), "estimate")) - (3.66868385624)) <= 4e-08
assert abs(el(e(robustness), 3, colnumb(e(robustness), "estimate")) - (3.66868385624)) <= 4e-08
assert abs(el(e(robustness), 4, colnumb(e(robustness), "estimate")) - (2.97578876263)) <= 3e-08
assert abs(el(e(robustness), 5, colnumb(e(robustness), "estimate")) - (4.19587217256)) <= 4e-08
assert abs(el(e(robustness), 6, colnumb(e(robustness), "estimate")) - (2.73947591618)) <= 3e-08
assert abs(el(e(robustness), 7, colnumb(e(robustness), "estimate")) - (2.94217278643)) <= 3e-08
assert abs(el(e(robustness), 8, colnumb(e(robustness), "estimate")) - (2.54453255517)) <= 3e-08
assert abs(el(e(robustness), 9, colnumb(e(robustness), "estimate")) - (1.24542702505)) <= 1e-08
assert abs(el(e(robustness), 1, colnumb(e(robustness), "m")) - (7)) <= 7e-08
assert abs(el(e(robustness), 2, colnumb(e(robustness), "m")) - (7)) <= 7e-08
assert abs(el(e(robustness), 3, colnumb(e(robustness), "m")) - (7)) <= 7e-08
assert abs(el(e(robustness), 4, colnumb(e(robustness), "m")) - (7)) <= 7e-08
assert abs(el(e(robustness), 5, colnumb(e(robustness), "m")) - (7)) <= 7e-08
assert abs(el(e(robustness), 6, colnumb(e(robustness), "m")) - (7)) <= 7e-08
assert abs(el(e(robustness), 7, colnumb(e(robustness), "m")) - (6)) <= 6e-08
assert abs(el(e(robustness), 8, colnumb(e(robustness), "m")) - (6)) <= 6e-08
assert abs(el(e(robustness), 9, colnumb(e(robustness), "m")) - (7)) <= 7e-08
assert abs(el(e(robustness), 1, colnumb(e(robustness), "pvalue")) - (0.0679265039766)) <= 7e-10
assert abs(el(e(robustness), 2, colnumb(e(robustness), "pvalue")) - (0.162681525151)) <= 2e-09
assert abs(el(e(robustness), 3, colnumb(e(robustness), "pvalue")) - (0.122349939761)) <= 1e-09
assert abs(el(e(robustness), 4, colnumb(e(robustness), "pvalue")) - (0.0470171158673)) <= 5e-10
assert abs(el(e(robustness), 5, colnumb(e(robustness), "pvalue")) - (0.0452641110089)) <= 5e-10
assert abs(el(e(robustness), 6, colnumb(e(robustness), "pvalue")) - (0.21780171126)) <= 2e-09
assert abs(el(e(robustness), 7, colnumb(e(robustness), "pvalue")) - (0.0831236870126)) <= 8e-10
assert abs(el(e(robustness), 8, colnumb(e(robustness), "pvalue")) - (0.0203048509401)) <= 2e-10
assert abs(el(e(robustness), 9, colnumb(e(robustness), "pvalue")) - (0.272313900801)) <= 3e-09
assert abs(el(e(robustness), 1, colnumb(e(robustness), "rho")) - (0.986695829356)) <= 1e-08
assert abs(el(e(robustness), 2, colnumb(e(robustness), "rho")) - (1)) <= 1e-08
assert abs(el(e(robustness), 3, colnumb(e(robustness), "rho")) - (0.867473711105)) <= 9e-09
assert abs(el(e(robustness), 4, colnumb(e(robustness), "rho")) - (0.866621085113)) <= 9e-09
assert abs(el(e(robustness), 5, colnumb(e(robustness), "rho")) - (0.8771802933)) <= 9e-09
assert abs(el(e(robustness), 6, colnumb(e(robustness), "rho")) - (1.68732226363)) <= 2e-08
assert abs(el(e(robustness), 7, colnumb(e(robustness), "rho")) - (0.90120095732)) <= 9e-09
assert abs(el(e(robustness), 8, colnumb(e(robustness), "rho")) - (0.990117418882)) <= 1e-08
assert abs(el(e(robustness), 9, colnumb(e(robustness), "rho")) - (0.868076066181)) <= 9e-09
assert abs(e(statistic) - (2.34873700873)) <= 2e-08

* robustness without time
stcluster y, cluster(state) treated(3) post(post) robustness
assert abs(e(conf_low) - (1.29075355157)) <= 1e-08
assert abs(e(conf_high) - (2.22568529602)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert missing(e(drift_before))
assert missing(e(drift_breakdown))
assert missing(e(drift_rank))
assert missing(e(drift_shift))
assert abs(e(estimate) - (1.7582194238)) <= 2e-08
assert abs(e(largest_rho) - (4.00305780118)) <= 4e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (9.28030961732e-05)) <= 9e-13
assert abs(e(rho) - (1)) <= 1e-08
assert missing(e(rho_auto))
assert abs(el(e(robustness), 1, colnumb(e(robustness), "conf_high")) - (2.22568529602)) <= 2e-08
assert missing(el(e(robustness), 2, colnumb(e(robustness), "conf_high")))
assert missing(el(e(robustness), 3, colnumb(e(robustness), "conf_high")))
assert missing(el(e(robustness), 4, colnumb(e(robustness), "conf_high")))
assert abs(el(e(robustness), 5, colnumb(e(robustness), "conf_high")) - (2.28476705484)) <= 2e-08
assert abs(el(e(robustness), 6, colnumb(e(robustness), "conf_high")) - (2.19224539723)) <= 2e-08
assert missing(el(e(robustness), 7, colnumb(e(robustness), "conf_high")))
assert abs(el(e(robustness), 1, colnumb(e(robustness), "conf_low")) - (1.29075355157)) <= 1e-08
assert missing(el(e(robustness), 2, colnumb(e(robustness), "conf_low")))
assert missing(el(e(robustness), 3, colnumb(e(robustness), "conf_low")))
assert missing(el(e(robustness), 4, colnumb(e(robustness), "conf_low")))
assert abs(el(e(robustness), 5, colnumb(e(robustness), "conf_low")) - (1.2107742585)) <= 1e-08
assert abs(el(e(robustness), 6, colnumb(e(robustness), "conf_low")) - (1.41916521225)) <= 1e-08
assert missing(el(e(robustness), 7, colnumb(e(robustness), "conf_low")))
assert abs(el(e(robustness), 1, colnumb(e(robustness), "estimate")) - (1.7582194238)) <= 2e-08
assert missing(el(e(robustness), 2, colnumb(e(robustness), "estimate")))
assert missing(el(e(robustness), 3, colnumb(e(robustness), "estimate")))
assert missing(el(e(robustness), 4, colnumb(e(robustness), "estimate")))
assert abs(el(e(robustness), 5, colnumb(e(robustness), "estimate")) - (1.74777065667)) <= 2e-08
assert abs(el(e(robustness), 6, colnumb(e(robustness), "estimate")) - (1.80570530474)) <= 2e-08
assert missing(el(e(robustness), 7, colnumb(e(robustness), "estimate")))
assert abs(el(e(robustness), 1, colnumb(e(robustness), "m")) - (7)) <= 7e-08
assert abs(el(e(robustness), 2, colnumb(e(robustness), "m")) - (0)) <= 0e+00
assert abs(el(e(robustness), 3, colnumb(e(robustness), "m")) - (0)) <= 0e+00
assert abs(el(e(robustness), 4, colnumb(e(robustness), "m")) - (0)) <= 0e+00
assert abs(el(e(robustness), 5, colnumb(e(robustness), "m")) - (6)) <= 6e-08
assert abs(el(e(robustness), 6, colnumb(e(robustness), "m")) - (6)) <= 6e-08
assert abs(el(e(robustness), 7, colnumb(e(robustness), "m")) - (0)) <= 0e+00
assert abs(el(e(robustness), 1, colnumb(e(robustness), "pvalue")) - (9.28030961732e-05)) <= 9e-13
assert missing(el(e(robustness), 2, colnumb(e(robustness), "pvalue")))
assert missing(el(e(robustness), 3, colnumb(e(robustness), "pvalue")))
assert missing(el(e(robustness), 4, colnumb(e(robustness), "pvalue")))
assert abs(el(e(robustness), 5, colnumb(e(robustness), "pvalue")) - (0.000399302941863)) <= 4e-12
assert abs(el(e(robustness), 6, colnumb(e(robustness), "pvalue")) - (7.06555193518e-05)) <= 7e-13
assert missing(el(e(robustness), 7, colnumb(e(robustness), "pvalue")))
assert abs(el(e(robustness), 1, colnumb(e(robustness), "rho")) - (1)) <= 1e-08
assert missing(el(e(robustness), 2, colnumb(e(robustness), "rho")))
assert missing(el(e(robustness), 3, colnumb(e(robustness), "rho")))
assert missing(el(e(robustness), 4, colnumb(e(robustness), "rho")))
assert abs(el(e(robustness), 5, colnumb(e(robustness), "rho")) - (1)) <= 1e-08
assert abs(el(e(robustness), 6, colnumb(e(robustness), "rho")) - (1)) <= 1e-08
assert missing(el(e(robustness), 7, colnumb(e(robustness), "rho")))
assert abs(e(statistic) - (9.83869417353)) <= 1e-07

* backtest
stcluster y x, cluster(state) treated(3) time(year) start(2004) backtest level(80)
assert abs(el(e(backtest), 1, colnumb(e(backtest), "cluster")) - (3)) <= 3e-08
assert abs(el(e(backtest), 2, colnumb(e(backtest), "cluster")) - (3)) <= 3e-08
assert abs(el(e(backtest), 3, colnumb(e(backtest), "cluster")) - (1)) <= 1e-08
assert abs(el(e(backtest), 4, colnumb(e(backtest), "cluster")) - (1)) <= 1e-08
assert abs(el(e(backtest), 5, colnumb(e(backtest), "cluster")) - (2)) <= 2e-08
assert abs(el(e(backtest), 6, colnumb(e(backtest), "cluster")) - (2)) <= 2e-08
assert abs(el(e(backtest), 7, colnumb(e(backtest), "cluster")) - (4)) <= 4e-08
assert abs(el(e(backtest), 8, colnumb(e(backtest), "cluster")) - (4)) <= 4e-08
assert abs(el(e(backtest), 9, colnumb(e(backtest), "cluster")) - (5)) <= 5e-08
assert abs(el(e(backtest), 10, colnumb(e(backtest), "cluster")) - (5)) <= 5e-08
assert abs(el(e(backtest), 11, colnumb(e(backtest), "cluster")) - (6)) <= 6e-08
assert abs(el(e(backtest), 12, colnumb(e(backtest), "cluster")) - (6)) <= 6e-08
assert abs(el(e(backtest), 13, colnumb(e(backtest), "cluster")) - (7)) <= 7e-08
assert abs(el(e(backtest), 14, colnumb(e(backtest), "cluster")) - (7)) <= 7e-08
assert abs(el(e(backtest), 15, colnumb(e(backtest), "cluster")) - (8)) <= 8e-08
assert abs(el(e(backtest), 16, colnumb(e(backtest), "cluster")) - (8)) <= 8e-08
assert abs(el(e(backtest), 1, colnumb(e(backtest), "conf_low")) - (-1.00670145866)) <= 1e-08
assert abs(el(e(backtest), 2, colnumb(e(backtest), "conf_low")) - (-1.1441257422)) <= 1e-08
assert abs(el(e(backtest), 3, colnumb(e(backtest), "conf_low")) - (-0.517891779887)) <= 5e-09
assert abs(el(e(backtest), 4, colnumb(e(backtest), "conf_low")) - (0.275811967622)) <= 3e-09
assert abs(el(e(backtest), 5, colnumb(e(backtest), "conf_low")) - (-0.896941469003)) <= 9e-09
assert abs(el(e(backtest), 6, colnumb(e(backtest), "conf_low")) - (-0.93255473971)) <= 9e-09
assert abs(el(e(backtest), 7, colnumb(e(backtest), "conf_low")) - (-1.11487510349)) <= 1e-08
assert abs(el(e(backtest), 8, colnumb(e(backtest), "conf_low")) - (-1.31671293542)) <= 1e-08
assert abs(el(e(backtest), 9, colnumb(e(backtest), "conf_low")) - (-0.881894653028)) <= 9e-09
assert abs(el(e(backtest), 10, colnumb(e(backtest), "conf_low")) - (-0.154247272618)) <= 2e-09
assert abs(el(e(backtest), 11, colnumb(e(backtest), "conf_low")) - (-0.546544245356)) <= 5e-09
assert abs(el(e(backtest), 12, colnumb(e(backtest), "conf_low")) - (-0.91836115012)) <= 9e-09
assert abs(el(e(backtest), 13, colnumb(e(backtest), "conf_low")) - (-0.806680764879)) <= 8e-09
assert abs(el(e(backtest), 14, colnumb(e(backtest), "conf_low")) - (-0.949086999904)) <= 9e-09
assert abs(el(e(backtest), 15, colnumb(e(backtest), "conf_low")) - (0.521040798023)) <= 5e-09
assert abs(el(e(backtest), 16, colnumb(e(backtest), "conf_low")) - (-0.824449717446)) <= 8e-09
assert abs(el(e(backtest), 1, colnumb(e(backtest), "estimate")) - (-0.411396789028)) <= 4e-09
assert abs(el(e(backtest), 2, colnumb(e(backtest), "estimate")) - (-0.471687012733)) <= 5e-09
assert abs(el(e(backtest), 3, colnumb(e(backtest), "estimate")) - (0.150029927883)) <= 2e-09
assert abs(el(e(backtest), 4, colnumb(e(backtest), "estimate")) - (0.815963840783)) <= 8e-09
assert abs(el(e(backtest), 5, colnumb(e(backtest), "estimate")) - (-0.240353573832)) <= 2e-09
assert abs(el(e(backtest), 6, colnumb(e(backtest), "estimate")) - (-0.178795932064)) <= 2e-09
assert abs(el(e(backtest), 7, colnumb(e(backtest), "estimate")) - (-0.541096457061)) <= 5e-09
assert abs(el(e(backtest), 8, colnumb(e(backtest), "estimate")) - (-0.717797038072)) <= 7e-09
assert abs(el(e(backtest), 9, colnumb(e(backtest), "estimate")) - (-0.223579250754)) <= 2e-09
assert abs(el(e(backtest), 10, colnumb(e(backtest), "estimate")) - (0.52460004171)) <= 5e-09
assert abs(el(e(backtest), 11, colnumb(e(backtest), "estimate")) - (0.122662170252)) <= 1e-09
assert abs(el(e(backtest), 12, colnumb(e(backtest), "estimate")) - (-0.164691785362)) <= 2e-09
assert abs(el(e(backtest), 13, colnumb(e(backtest), "estimate")) - (-0.1341184527)) <= 1e-09
assert abs(el(e(backtest), 14, colnumb(e(backtest), "estimate")) - (-0.193850656942)) <= 2e-09
assert abs(el(e(backtest), 15, colnumb(e(backtest), "estimate")) - (0.872211822949)) <= 9e-09
assert abs(el(e(backtest), 16, colnumb(e(backtest), "estimate")) - (-0.0637608554497)) <= 6e-10
assert abs(el(e(backtest), 1, colnumb(e(backtest), "pvalue")) - (0.358167688301)) <= 4e-09
assert abs(el(e(backtest), 2, colnumb(e(backtest), "pvalue")) - (0.351509346604)) <= 4e-09
assert abs(el(e(backtest), 3, colnumb(e(backtest), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(backtest), 4, colnumb(e(backtest), "pvalue")) - (0.0762129883707)) <= 8e-10
assert abs(el(e(backtest), 5, colnumb(e(backtest), "pvalue")) - (0.612197795603)) <= 6e-09
assert abs(el(e(backtest), 6, colnumb(e(backtest), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(backtest), 7, colnumb(e(backtest), "pvalue")) - (0.222718250766)) <= 2e-09
assert abs(el(e(backtest), 8, colnumb(e(backtest), "pvalue")) - (0.137152757289)) <= 1e-09
assert abs(el(e(backtest), 9, colnumb(e(backtest), "pvalue")) - (0.637482897933)) <= 6e-09
assert abs(el(e(backtest), 10, colnumb(e(backtest), "pvalue")) - (0.305731453765)) <= 3e-09
assert abs(el(e(backtest), 11, colnumb(e(backtest), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(backtest), 12, colnumb(e(backtest), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(backtest), 13, colnumb(e(backtest), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(backtest), 14, colnumb(e(backtest), "pvalue")) - (0.720372152266)) <= 7e-09
assert abs(el(e(backtest), 15, colnumb(e(backtest), "pvalue")) - (0.0145084811436)) <= 1e-10
assert abs(el(e(backtest), 16, colnumb(e(backtest), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(backtest), 1, colnumb(e(backtest), "start")) - (2002)) <= 2e-05
assert abs(el(e(backtest), 2, colnumb(e(backtest), "start")) - (2003)) <= 2e-05
assert abs(el(e(backtest), 3, colnumb(e(backtest), "start")) - (2002)) <= 2e-05
assert abs(el(e(backtest), 4, colnumb(e(backtest), "start")) - (2003)) <= 2e-05
assert abs(el(e(backtest), 5, colnumb(e(backtest), "start")) - (2002)) <= 2e-05
assert abs(el(e(backtest), 6, colnumb(e(backtest), "start")) - (2003)) <= 2e-05
assert abs(el(e(backtest), 7, colnumb(e(backtest), "start")) - (2002)) <= 2e-05
assert abs(el(e(backtest), 8, colnumb(e(backtest), "start")) - (2003)) <= 2e-05
assert abs(el(e(backtest), 9, colnumb(e(backtest), "start")) - (2002)) <= 2e-05
assert abs(el(e(backtest), 10, colnumb(e(backtest), "start")) - (2003)) <= 2e-05
assert abs(el(e(backtest), 11, colnumb(e(backtest), "start")) - (2002)) <= 2e-05
assert abs(el(e(backtest), 12, colnumb(e(backtest), "start")) - (2003)) <= 2e-05
assert abs(el(e(backtest), 13, colnumb(e(backtest), "start")) - (2002)) <= 2e-05
assert abs(el(e(backtest), 14, colnumb(e(backtest), "start")) - (2003)) <= 2e-05
assert abs(el(e(backtest), 15, colnumb(e(backtest), "start")) - (2002)) <= 2e-05
assert abs(el(e(backtest), 16, colnumb(e(backtest), "start")) - (2003)) <= 2e-05
assert abs(el(e(backtest), 1, colnumb(e(backtest), "treated")) - (1)) <= 1e-08
assert abs(el(e(backtest), 2, colnumb(e(backtest), "treated")) - (1)) <= 1e-08
assert abs(el(e(backtest), 3, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 4, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 5, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 6, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 7, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 8, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 9, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 10, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 11, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 12, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 13, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 14, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 15, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 16, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(e(conf_low) - (1.47140598518)) <= 1e-08
assert abs(e(conf_high) - (1.86879689948)) <= 2e-08
assert abs(e(critical_value) - (1.53916363626)) <= 2e-08
assert abs(e(detectable_effect) - (1.0307187193)) <= 1e-08
assert abs(e(drift_before) - (-0.166581153773)) <= 2e-09
assert abs(e(drift_breakdown) - (0.36372276601)) <= 4e-09
assert abs(e(drift_rank) - (2)) <= 2e-08
assert abs(e(drift_shift) - (4.04540524456)) <= 4e-08
assert abs(e(estimate) - (1.67010144233)) <= 2e-08
assert abs(e(largest_rho) - (8.97772605046)) <= 9e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (573)) <= 6e-06
assert abs(e(pvalue) - (1.93394104687e-05)) <= 2e-13
assert abs(e(rejection_rate) - (0.214285714286)) <= 2e-09
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (2.47566353631)) <= 2e-08
assert abs(e(statistic) - (12.9371825899)) <= 1e-07

* backtest, drawn
stcluster y, cluster(state) treated(3) time(year) start(2007) backtest draws(12) seed(5)
assert abs(el(e(backtest), 1, colnumb(e(backtest), "cluster")) - (3)) <= 3e-08
assert abs(el(e(backtest), 2, colnumb(e(backtest), "cluster")) - (3)) <= 3e-08
assert abs(el(e(backtest), 3, colnumb(e(backtest), "cluster")) - (1)) <= 1e-08
assert abs(el(e(backtest), 4, colnumb(e(backtest), "cluster")) - (2)) <= 2e-08
assert abs(el(e(backtest), 5, colnumb(e(backtest), "cluster")) - (2)) <= 2e-08
assert abs(el(e(backtest), 6, colnumb(e(backtest), "cluster")) - (4)) <= 4e-08
assert abs(el(e(backtest), 7, colnumb(e(backtest), "cluster")) - (5)) <= 5e-08
assert abs(el(e(backtest), 8, colnumb(e(backtest), "cluster")) - (5)) <= 5e-08
assert abs(el(e(backtest), 9, colnumb(e(backtest), "cluster")) - (6)) <= 6e-08
assert abs(el(e(backtest), 10, colnumb(e(backtest), "cluster")) - (7)) <= 7e-08
assert abs(el(e(backtest), 11, colnumb(e(backtest), "cluster")) - (7)) <= 7e-08
assert abs(el(e(backtest), 12, colnumb(e(backtest), "cluster")) - (8)) <= 8e-08
assert abs(el(e(backtest), 1, colnumb(e(backtest), "conf_low")) - (0.202240687591)) <= 2e-09
assert abs(el(e(backtest), 2, colnumb(e(backtest), "conf_low")) - (0.334031824173)) <= 3e-09
assert abs(el(e(backtest), 3, colnumb(e(backtest), "conf_low")) - (-1.08876352747)) <= 1e-08
assert abs(el(e(backtest), 4, colnumb(e(backtest), "conf_low")) - (-0.841072769689)) <= 8e-09
assert abs(el(e(backtest), 5, colnumb(e(backtest), "conf_low")) - (-1.20040868615)) <= 1e-08
assert abs(el(e(backtest), 6, colnumb(e(backtest), "conf_low")) - (-1.64744999541)) <= 2e-08
assert abs(el(e(backtest), 7, colnumb(e(backtest), "conf_low")) - (-1.14879709803)) <= 1e-08
assert abs(el(e(backtest), 8, colnumb(e(backtest), "conf_low")) - (-0.806084543298)) <= 8e-09
assert abs(el(e(backtest), 9, colnumb(e(backtest), "conf_low")) - (-0.539960900035)) <= 5e-09
assert abs(el(e(backtest), 10, colnumb(e(backtest), "conf_low")) - (-1.872276965)) <= 2e-08
assert abs(el(e(backtest), 11, colnumb(e(backtest), "conf_low")) - (-0.950636257828)) <= 1e-08
assert abs(el(e(backtest), 12, colnumb(e(backtest), "conf_low")) - (-1.34109025532)) <= 1e-08
assert abs(el(e(backtest), 1, colnumb(e(backtest), "estimate")) - (1.83615810294)) <= 2e-08
assert abs(el(e(backtest), 2, colnumb(e(backtest), "estimate")) - (1.34825355405)) <= 1e-08
assert abs(el(e(backtest), 3, colnumb(e(backtest), "estimate")) - (0.0851307414725)) <= 9e-10
assert abs(el(e(backtest), 4, colnumb(e(backtest), "estimate")) - (0.815031052651)) <= 8e-09
assert abs(el(e(backtest), 5, colnumb(e(backtest), "estimate")) - (-0.0214444669094)) <= 2e-10
assert abs(el(e(backtest), 6, colnumb(e(backtest), "estimate")) - (0.236840266169)) <= 2e-09
assert abs(el(e(backtest), 7, colnumb(e(backtest), "estimate")) - (0.613137473799)) <= 6e-09
assert abs(el(e(backtest), 8, colnumb(e(backtest), "estimate")) - (0.315476136257)) <= 3e-09
assert abs(el(e(backtest), 9, colnumb(e(backtest), "estimate")) - (0.493318008879)) <= 5e-09
assert abs(el(e(backtest), 10, colnumb(e(backtest), "estimate")) - (0.0353021795281)) <= 4e-10
assert abs(el(e(backtest), 11, colnumb(e(backtest), "estimate")) - (0.205961331706)) <= 2e-09
assert abs(el(e(backtest), 12, colnumb(e(backtest), "estimate")) - (-0.179841542513)) <= 2e-09
assert abs(el(e(backtest), 1, colnumb(e(backtest), "pvalue")) - (0.0333013346)) <= 3e-10
assert abs(el(e(backtest), 2, colnumb(e(backtest), "pvalue")) - (0.0174051913991)) <= 2e-10
assert abs(el(e(backtest), 3, colnumb(e(backtest), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(backtest), 4, colnumb(e(backtest), "pvalue")) - (0.261595967378)) <= 3e-09
assert abs(el(e(backtest), 5, colnumb(e(backtest), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(backtest), 6, colnumb(e(backtest), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(backtest), 7, colnumb(e(backtest), "pvalue")) - (0.41202018601)) <= 4e-09
assert abs(el(e(backtest), 8, colnumb(e(backtest), "pvalue")) - (0.502039552223)) <= 5e-09
assert abs(el(e(backtest), 9, colnumb(e(backtest), "pvalue")) - (0.274347670171)) <= 3e-09
assert abs(el(e(backtest), 10, colnumb(e(backtest), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(backtest), 11, colnumb(e(backtest), "pvalue")) - (0.666331861607)) <= 7e-09
assert abs(el(e(backtest), 12, colnumb(e(backtest), "pvalue")) - (0.706983576689)) <= 7e-09
assert abs(el(e(backtest), 1, colnumb(e(backtest), "start")) - (2005)) <= 2e-05
assert abs(el(e(backtest), 2, colnumb(e(backtest), "start")) - (2006)) <= 2e-05
assert abs(el(e(backtest), 3, colnumb(e(backtest), "start")) - (2006)) <= 2e-05
assert abs(el(e(backtest), 4, colnumb(e(backtest), "start")) - (2005)) <= 2e-05
assert abs(el(e(backtest), 5, colnumb(e(backtest), "start")) - (2006)) <= 2e-05
assert abs(el(e(backtest), 6, colnumb(e(backtest), "start")) - (2005)) <= 2e-05
assert abs(el(e(backtest), 7, colnumb(e(backtest), "start")) - (2005)) <= 2e-05
assert abs(el(e(backtest), 8, colnumb(e(backtest), "start")) - (2006)) <= 2e-05
assert abs(el(e(backtest), 9, colnumb(e(backtest), "start")) - (2006)) <= 2e-05
assert abs(el(e(backtest), 10, colnumb(e(backtest), "start")) - (2005)) <= 2e-05
assert abs(el(e(backtest), 11, colnumb(e(backtest), "start")) - (2006)) <= 2e-05
assert abs(el(e(backtest), 12, colnumb(e(backtest), "start")) - (2006)) <= 2e-05
assert abs(el(e(backtest), 1, colnumb(e(backtest), "treated")) - (1)) <= 1e-08
assert abs(el(e(backtest), 2, colnumb(e(backtest), "treated")) - (1)) <= 1e-08
assert abs(el(e(backtest), 3, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 4, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 5, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 6, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 7, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 8, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 9, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 10, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 11, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 12, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(e(conf_low) - (0.33855354657)) <= 3e-09
assert abs(e(conf_high) - (1.6182138832)) <= 2e-08
assert abs(e(critical_value) - (2.61585880075)) <= 3e-08
assert abs(e(detectable_effect) - (1.73183840763)) <= 2e-08
assert abs(e(drift_before) - (0.359566885116)) <= 4e-09
assert abs(e(drift_breakdown) - (0.0870566262608)) <= 9e-10
assert abs(e(drift_rank) - (0)) <= 0e+00
assert abs(e(drift_shift) - (3.88888888889)) <= 4e-08
assert abs(e(estimate) - (0.978383714886)) <= 1e-08
assert abs(e(largest_rho) - (1.59041398341)) <= 2e-08
assert abs(e(m) - (7)) <= 7e-08
assert abs(e(N) - (574)) <= 6e-06
assert abs(e(pvalue) - (0.00960380980566)) <= 1e-10
assert abs(e(rejection_rate) - (0)) <= 0e+00
assert abs(e(rho) - (1)) <= 1e-08
assert abs(e(rho_auto) - (2.67983705885)) <= 3e-08
assert abs(e(statistic) - (3.99998902495)) <= 4e-08

* backtest before the study
stcluster y, cluster(state) treated(3) time(year) start(2010) backtest horizon(2)
assert abs(el(e(backtest), 1, colnumb(e(backtest), "cluster")) - (3)) <= 3e-08
assert abs(el(e(backtest), 2, colnumb(e(backtest), "cluster")) - (3)) <= 3e-08
assert abs(el(e(backtest), 3, colnumb(e(backtest), "cluster")) - (3)) <= 3e-08
assert abs(el(e(backtest), 4, colnumb(e(backtest), "cluster")) - (3)) <= 3e-08
assert abs(el(e(backtest), 5, colnumb(e(backtest), "cluster")) - (1)) <= 1e-08
assert abs(el(e(backtest), 6, colnumb(e(backtest), "cluster")) - (1)) <= 1e-08
assert abs(el(e(backtest), 7, colnumb(e(backtest), "cluster")) - (1)) <= 1e-08
assert abs(el(e(backtest), 8, colnumb(e(backtest), "cluster")) - (1)) <= 1e-08
assert abs(el(e(backtest), 9, colnumb(e(backtest), "cluster")) - (2)) <= 2e-08
assert abs(el(e(backtest), 10, colnumb(e(backtest), "cluster")) - (2)) <= 2e-08
assert abs(el(e(backtest), 11, colnumb(e(backtest), "cluster")) - (2)) <= 2e-08
assert abs(el(e(backtest), 12, colnumb(e(backtest), "cluster")) - (2)) <= 2e-08
assert abs(el(e(backtest), 13, colnumb(e(backtest), "cluster")) - (4)) <= 4e-08
assert abs(el(e(backtest), 14, colnumb(e(backtest), "cluster")) - (4)) <= 4e-08
assert abs(el(e(backtest), 15, colnumb(e(backtest), "cluster")) - (4)) <= 4e-08
assert abs(el(e(backtest), 16, colnumb(e(backtest), "cluster")) - (4)) <= 4e-08
assert abs(el(e(backtest), 17, colnumb(e(backtest), "cluster")) - (5)) <= 5e-08
assert abs(el(e(backtest), 18, colnumb(e(backtest), "cluster")) - (5)) <= 5e-08
assert abs(el(e(backtest), 19, colnumb(e(backtest), "cluster")) - (5)) <= 5e-08
assert abs(el(e(backtest), 20, colnumb(e(backtest), "cluster")) - (5)) <= 5e-08
assert abs(el(e(backtest), 21, colnumb(e(backtest), "cluster")) - (6)) <= 6e-08
assert abs(el(e(backtest), 22, colnumb(e(backtest), "cluster")) - (6)) <= 6e-08
assert abs(el(e(backtest), 23, colnumb(e(backtest), "cluster")) - (6)) <= 6e-08
assert abs(el(e(backtest), 24, colnumb(e(backtest), "cluster")) - (6)) <= 6e-08
assert abs(el(e(backtest), 25, colnumb(e(backtest), "cluster")) - (7)) <= 7e-08
assert abs(el(e(backtest), 26, colnumb(e(backtest), "cluster")) - (7)) <= 7e-08
assert abs(el(e(backtest), 27, colnumb(e(backtest), "cluster")) - (7)) <= 7e-08
assert abs(el(e(backtest), 28, colnumb(e(backtest), "cluster")) - (7)) <= 7e-08
assert abs(el(e(backtest), 29, colnumb(e(backtest), "cluster")) - (8)) <= 8e-08
assert abs(el(e(backtest), 30, colnumb(e(backtest), "cluster")) - (8)) <= 8e-08
assert abs(el(e(backtest), 31, colnumb(e(backtest), "cluster")) - (8)) <= 8e-08
assert abs(el(e(backtest), 32, colnumb(e(backtest), "cluster")) - (8)) <= 8e-08
assert abs(el(e(backtest), 1, colnumb(e(backtest), "conf_low")) - (-0.834849407503)) <= 8e-09
assert abs(el(e(backtest), 2, colnumb(e(backtest), "conf_low")) - (0.582160685085)) <= 6e-09
assert abs(el(e(backtest), 3, colnumb(e(backtest), "conf_low")) - (0.866109981597)) <= 9e-09
assert abs(el(e(backtest), 4, colnumb(e(backtest), "conf_low")) - (0.599183107085)) <= 6e-09
assert abs(el(e(backtest), 5, colnumb(e(backtest), "conf_low")) - (-0.398472606115)) <= 4e-09
assert abs(el(e(backtest), 6, colnumb(e(backtest), "conf_low")) - (-1.2837530161)) <= 1e-08
assert abs(el(e(backtest), 7, colnumb(e(backtest), "conf_low")) - (-1.12763540007)) <= 1e-08
assert abs(el(e(backtest), 8, colnumb(e(backtest), "conf_low")) - (-0.704653217352)) <= 7e-09
assert abs(el(e(backtest), 9, colnumb(e(backtest), "conf_low")) - (-1.61615212235)) <= 2e-08
assert abs(el(e(backtest), 10, colnumb(e(backtest), "conf_low")) - (-0.75064431026)) <= 8e-09
assert abs(el(e(backtest), 11, colnumb(e(backtest), "conf_low")) - (-0.401460819251)) <= 4e-09
assert abs(el(e(backtest), 12, colnumb(e(backtest), "conf_low")) - (-0.851790594868)) <= 9e-09
assert abs(el(e(backtest), 13, colnumb(e(backtest), "conf_low")) - (-1.62506486175)) <= 2e-08
assert abs(el(e(backtest), 14, colnumb(e(backtest), "conf_low")) - (-0.924273724477)) <= 9e-09
assert abs(el(e(backtest), 15, colnumb(e(backtest), "conf_low")) - (-1.32607993457)) <= 1e-08
assert abs(el(e(backtest), 16, colnumb(e(backtest), "conf_low")) - (-1.02744934846)) <= 1e-08
assert abs(el(e(backtest), 17, colnumb(e(backtest), "conf_low")) - (-0.473202707835)) <= 5e-09
assert abs(el(e(backtest), 18, colnumb(e(backtest), "conf_low")) - (-0.560547841666)) <= 6e-09
assert abs(el(e(backtest), 19, colnumb(e(backtest), "conf_low")) - (-0.331805336061)) <= 3e-09
assert abs(el(e(backtest), 20, colnumb(e(backtest), "conf_low")) - (-0.725980779541)) <= 7e-09
assert abs(el(e(backtest), 21, colnumb(e(backtest), "conf_low")) - (-1.58155693031)) <= 2e-08
assert abs(el(e(backtest), 22, colnumb(e(backtest), "conf_low")) - (-1.49090287083)) <= 1e-08
assert abs(el(e(backtest), 23, colnumb(e(backtest), "conf_low")) - (-1.34121019025)) <= 1e-08
assert abs(el(e(backtest), 24, colnumb(e(backtest), "conf_low")) - (0.0676674568166)) <= 7e-10
assert abs(el(e(backtest), 25, colnumb(e(backtest), "conf_low")) - (-1.69416126271)) <= 2e-08
assert abs(el(e(backtest), 26, colnumb(e(backtest), "conf_low")) - (-1.42043422233)) <= 1e-08
assert abs(el(e(backtest), 27, colnumb(e(backtest), "conf_low")) - (-0.927724679302)) <= 9e-09
assert abs(el(e(backtest), 28, colnumb(e(backtest), "conf_low")) - (-0.804112938076)) <= 8e-09
assert abs(el(e(backtest), 29, colnumb(e(backtest), "conf_low")) - (-1.0418102914)) <= 1e-08
assert abs(el(e(backtest), 30, colnumb(e(backtest), "conf_low")) - (-0.789587911763)) <= 8e-09
assert abs(el(e(backtest), 31, colnumb(e(backtest), "conf_low")) - (-1.12371832159)) <= 1e-08
assert abs(el(e(backtest), 32, colnumb(e(backtest), "conf_low")) - (-0.860278234174)) <= 9e-09
assert abs(el(e(backtest), 1, colnumb(e(backtest), "estimate")) - (0.30446986737)) <= 3e-09
assert abs(el(e(backtest), 2, colnumb(e(backtest), "estimate")) - (1.55946916755)) <= 2e-08
assert abs(el(e(backtest), 3, colnumb(e(backtest), "estimate")) - (1.75748435093)) <= 2e-08
assert abs(el(e(backtest), 4, colnumb(e(backtest), "estimate")) - (1.26983080021)) <= 1e-08
assert abs(el(e(backtest), 5, colnumb(e(backtest), "estimate")) - (0.680317231065)) <= 7e-09
assert abs(el(e(backtest), 6, colnumb(e(backtest), "estimate")) - (-0.164930339805)) <= 2e-09
assert abs(el(e(backtest), 7, colnumb(e(backtest), "estimate")) - (-0.105707325145)) <= 1e-09
assert abs(el(e(backtest), 8, colnumb(e(backtest), "estimate")) - (0.0716816748914)) <= 7e-10
assert abs(el(e(backtest), 9, colnumb(e(backtest), "estimate")) - (-0.35972456128)) <= 4e-09
assert abs(el(e(backtest), 10, colnumb(e(backtest), "estimate")) - (0.324575527445)) <= 3e-09
assert abs(el(e(backtest), 11, colnumb(e(backtest), "estimate")) - (0.484554876617)) <= 5e-09
assert abs(el(e(backtest), 12, colnumb(e(backtest), "estimate")) - (-0.0776260315134)) <= 8e-10
assert abs(el(e(backtest), 13, colnumb(e(backtest), "estimate")) - (-0.383173888909)) <= 4e-09
assert abs(el(e(backtest), 14, colnumb(e(backtest), "estimate")) - (0.193451693169)) <= 2e-09
assert abs(el(e(backtest), 15, colnumb(e(backtest), "estimate")) - (-0.353242183546)) <= 4e-09
assert abs(el(e(backtest), 16, colnumb(e(backtest), "estimate")) - (-0.47563842628)) <= 5e-09
assert abs(el(e(backtest), 17, colnumb(e(backtest), "estimate")) - (0.635992447707)) <= 6e-09
assert abs(el(e(backtest), 18, colnumb(e(backtest), "estimate")) - (0.450679214882)) <= 5e-09
assert abs(el(e(backtest), 19, colnumb(e(backtest), "estimate")) - (0.516915363591)) <= 5e-09
assert abs(el(e(backtest), 20, colnumb(e(backtest), "estimate")) - (0.0538601327624)) <= 5e-10
assert abs(el(e(backtest), 21, colnumb(e(backtest), "estimate")) - (-0.30571343574)) <= 3e-09
assert abs(el(e(backtest), 22, colnumb(e(backtest), "estimate")) - (-0.742933586948)) <= 7e-09
assert abs(el(e(backtest), 23, colnumb(e(backtest), "estimate")) - (-0.538742804846)) <= 5e-09
assert abs(el(e(backtest), 24, colnumb(e(backtest), "estimate")) - (0.539683078171)) <= 5e-09
assert abs(el(e(backtest), 25, colnumb(e(backtest), "estimate")) - (-0.495894805592)) <= 5e-09
assert abs(el(e(backtest), 26, colnumb(e(backtest), "estimate")) - (-0.361776963801)) <= 4e-09
assert abs(el(e(backtest), 27, colnumb(e(backtest), "estimate")) - (0.108914203903)) <= 1e-09
assert abs(el(e(backtest), 28, colnumb(e(backtest), "estimate")) - (-0.0270409770346)) <= 3e-10
assert abs(el(e(backtest), 29, colnumb(e(backtest), "estimate")) - (0.248792548683)) <= 2e-09
assert abs(el(e(backtest), 30, colnumb(e(backtest), "estimate")) - (0.292313776119)) <= 3e-09
assert abs(el(e(backtest), 31, colnumb(e(backtest), "estimate")) - (-0.098927897672)) <= 1e-09
assert abs(el(e(backtest), 32, colnumb(e(backtest), "estimate")) - (-0.0838656783745)) <= 8e-10
assert abs(el(e(backtest), 1, colnumb(e(backtest), "pvalue")) - (0.537411281812)) <= 5e-09
assert abs(el(e(backtest), 2, colnumb(e(backtest), "pvalue")) - (0.00794278160259)) <= 8e-11
assert abs(el(e(backtest), 3, colnumb(e(backtest), "pvalue")) - (0.00292670340088)) <= 3e-11
assert abs(el(e(backtest), 4, colnumb(e(backtest), "pvalue")) - (0.00356619009752)) <= 4e-11
assert abs(el(e(backtest), 5, colnumb(e(backtest), "pvalue")) - (0.165925470387)) <= 2e-09
assert abs(el(e(backtest), 6, colnumb(e(backtest), "pvalue")) - (0.720290567562)) <= 7e-09
assert abs(el(e(backtest), 7, colnumb(e(backtest), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(backtest), 8, colnumb(e(backtest), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(backtest), 9, colnumb(e(backtest), "pvalue")) - (0.494800443669)) <= 5e-09
assert abs(el(e(backtest), 10, colnumb(e(backtest), "pvalue")) - (0.472850392378)) <= 5e-09
assert abs(el(e(backtest), 11, colnumb(e(backtest), "pvalue")) - (0.218768456486)) <= 2e-09
assert abs(el(e(backtest), 12, colnumb(e(backtest), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(backtest), 13, colnumb(e(backtest), "pvalue")) - (0.463659249954)) <= 5e-09
assert abs(el(e(backtest), 14, colnumb(e(backtest), "pvalue")) - (0.674986444099)) <= 7e-09
assert abs(el(e(backtest), 15, colnumb(e(backtest), "pvalue")) - (0.393464015793)) <= 4e-09
assert abs(el(e(backtest), 16, colnumb(e(backtest), "pvalue")) - (0.077542884366)) <= 8e-10
assert abs(el(e(backtest), 17, colnumb(e(backtest), "pvalue")) - (0.200503220491)) <= 2e-09
assert abs(el(e(backtest), 18, colnumb(e(backtest), "pvalue")) - (0.303797781575)) <= 3e-09
assert abs(el(e(backtest), 19, colnumb(e(backtest), "pvalue")) - (0.178213490744)) <= 2e-09
assert abs(el(e(backtest), 20, colnumb(e(backtest), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(backtest), 21, colnumb(e(backtest), "pvalue")) - (0.564880774463)) <= 6e-09
assert abs(el(e(backtest), 22, colnumb(e(backtest), "pvalue")) - (0.0510622472416)) <= 5e-10
assert abs(el(e(backtest), 23, colnumb(e(backtest), "pvalue")) - (0.144977808017)) <= 1e-09
assert abs(el(e(backtest), 24, colnumb(e(backtest), "pvalue")) - (0.032290431925)) <= 3e-10
assert abs(el(e(backtest), 25, colnumb(e(backtest), "pvalue")) - (0.336065991019)) <= 3e-09
assert abs(el(e(backtest), 26, colnumb(e(backtest), "pvalue")) - (0.419903601777)) <= 4e-09
assert abs(el(e(backtest), 27, colnumb(e(backtest), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(backtest), 28, colnumb(e(backtest), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(backtest), 29, colnumb(e(backtest), "pvalue")) - (0.641229523049)) <= 6e-09
assert abs(el(e(backtest), 30, colnumb(e(backtest), "pvalue")) - (0.518290962861)) <= 5e-09
assert abs(el(e(backtest), 31, colnumb(e(backtest), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(backtest), 32, colnumb(e(backtest), "pvalue")) - (1)) <= 1e-08
assert abs(el(e(backtest), 1, colnumb(e(backtest), "start")) - (2003)) <= 2e-05
assert abs(el(e(backtest), 2, colnumb(e(backtest), "start")) - (2004)) <= 2e-05
assert abs(el(e(backtest), 3, colnumb(e(backtest), "start")) - (2005)) <= 2e-05
assert abs(el(e(backtest), 4, colnumb(e(backtest), "start")) - (2006)) <= 2e-05
assert abs(el(e(backtest), 5, colnumb(e(backtest), "start")) - (2003)) <= 2e-05
assert abs(el(e(backtest), 6, colnumb(e(backtest), "start")) - (2004)) <= 2e-05
assert abs(el(e(backtest), 7, colnumb(e(backtest), "start")) - (2005)) <= 2e-05
assert abs(el(e(backtest), 8, colnumb(e(backtest), "start")) - (2006)) <= 2e-05
assert abs(el(e(backtest), 9, colnumb(e(backtest), "start")) - (2003)) <= 2e-05
assert abs(el(e(backtest), 10, colnumb(e(backtest), "start")) - (2004)) <= 2e-05
assert abs(el(e(backtest), 11, colnumb(e(backtest), "start")) - (2005)) <= 2e-05
assert abs(el(e(backtest), 12, colnumb(e(backtest), "start")) - (2006)) <= 2e-05
assert abs(el(e(backtest), 13, colnumb(e(backtest), "start")) - (2003)) <= 2e-05
assert abs(el(e(backtest), 14, colnumb(e(backtest), "start")) - (2004)) <= 2e-05
assert abs(el(e(backtest), 15, colnumb(e(backtest), "start")) - (2005)) <= 2e-05
assert abs(el(e(backtest), 16, colnumb(e(backtest), "start")) - (2006)) <= 2e-05
assert abs(el(e(backtest), 17, colnumb(e(backtest), "start")) - (2003)) <= 2e-05
assert abs(el(e(backtest), 18, colnumb(e(backtest), "start")) - (2004)) <= 2e-05
assert abs(el(e(backtest), 19, colnumb(e(backtest), "start")) - (2005)) <= 2e-05
assert abs(el(e(backtest), 20, colnumb(e(backtest), "start")) - (2006)) <= 2e-05
assert abs(el(e(backtest), 21, colnumb(e(backtest), "start")) - (2003)) <= 2e-05
assert abs(el(e(backtest), 22, colnumb(e(backtest), "start")) - (2004)) <= 2e-05
assert abs(el(e(backtest), 23, colnumb(e(backtest), "start")) - (2005)) <= 2e-05
assert abs(el(e(backtest), 24, colnumb(e(backtest), "start")) - (2006)) <= 2e-05
assert abs(el(e(backtest), 25, colnumb(e(backtest), "start")) - (2003)) <= 2e-05
assert abs(el(e(backtest), 26, colnumb(e(backtest), "start")) - (2004)) <= 2e-05
assert abs(el(e(backtest), 27, colnumb(e(backtest), "start")) - (2005)) <= 2e-05
assert abs(el(e(backtest), 28, colnumb(e(backtest), "start")) - (2006)) <= 2e-05
assert abs(el(e(backtest), 29, colnumb(e(backtest), "start")) - (2003)) <= 2e-05
assert abs(el(e(backtest), 30, colnumb(e(backtest), "start")) - (2004)) <= 2e-05
assert abs(el(e(backtest), 31, colnumb(e(backtest), "start")) - (2005)) <= 2e-05
assert abs(el(e(backtest), 32, colnumb(e(backtest), "start")) - (2006)) <= 2e-05
assert abs(el(e(backtest), 1, colnumb(e(backtest), "treated")) - (1)) <= 1e-08
assert abs(el(e(backtest), 2, colnumb(e(backtest), "treated")) - (1)) <= 1e-08
assert abs(el(e(backtest), 3, colnumb(e(backtest), "treated")) - (1)) <= 1e-08
assert abs(el(e(backtest), 4, colnumb(e(backtest), "treated")) - (1)) <= 1e-08
assert abs(el(e(backtest), 5, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 6, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 7, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 8, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 9, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 10, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 11, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 12, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 13, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 14, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 15, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 16, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 17, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 18, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 19, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 20, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 21, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 22, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 23, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 24, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 25, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 26, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 27, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 28, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 29, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 30, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 31, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(el(e(backtest), 32, colnumb(e(backtest), "treated")) - (0)) <= 0e+00
assert abs(e(detectable_effect) - (1.29256826968)) <= 1e-08
assert abs(e(rejection_rate) - (0.0357142857143)) <= 4e-10

* Refused: unknown cluster
capture noisily stcluster y, cluster(state) treated(99) time(year) start(2004)
assert _rc == 198

* Refused: no controls
capture noisily stcluster y, cluster(state) treated(1 2 3 4 5 6 7 8) time(year) start(2004)
assert _rc == 2001

* Refused: auto without time
capture noisily stcluster y, cluster(state) treated(3) rho(auto)
assert _rc == 198

* Refused: wrapped
capture noisily stcluster y, cluster(state) treated(3) time(packed) start(210)
assert _rc == 459

* Refused: k above m
capture noisily stcluster y, cluster(state) treated(3) time(year) start(2004) k(8)
assert _rc == 198

* Refused: negative rho
capture noisily stcluster y, cluster(state) treated(3) time(year) start(2004) rho(-1)
assert _rc == 198

* Refused: first period
capture noisily stcluster y, cluster(state) treated(3) time(year) start(2000)
assert _rc == 198

* Refused: periods without time
capture noisily stcluster y, cluster(state) treated(3) post(post) absorb(year)
assert _rc == 459

* Refused: negative count
capture noisily stcluster y, cluster(state) treated(3) time(year) start(2004) family(poisson)
assert _rc == 459

* Refused: backtest without time
capture noisily stcluster y, cluster(state) treated(3) backtest
assert _rc == 198

* Refused: equal controls
capture noisily stcluster law, cluster(state) treated(3) time(year) start(2004)
assert _rc == 459

* An estimation command's manners
sort w
generate long order_before = _n
quietly datasignature
local signature_before "`r(datasignature)'"
stcluster y c.x##c.x i.sector_id#c.x if person != 1 in 5/l [pweight=w], cluster(state) ///
    treated(3) time(year) start(2004) sensitivity eventstudy compare trends graph
assert order_before == _n
quietly datasignature
assert "`r(datasignature)'" == "`signature_before'"
assert e(sample) == (person != 1 & _n >= 5 & !missing(y, x) & w > 0)
quietly count if e(sample)
assert r(N) == e(N)
assert "`e(properties)'" == "b"
assert _b[effect] == el(e(b), 1, 1)
estimates store certified
stcluster y, cluster(labelled) treated(4) graph
assert ustrlen(e(treated)) == 16
estimates restore certified
stcluster
stcluster, level(90)

* Interactions, against the same columns made by hand
local design cluster(state) treated(3) time(year) start(2004)
forvalues s = 1/3 {
    generate double slope`s' = x * (sector_id == `s')
}
generate double square = x * x
egen cell = group(sector_id young)
fvset base 2 sector_id
local terms `" "i.sector_id#c.x" "c.x##c.x" "i.sector_id#i.young" "ib1.sector_id##c.x" "'
local by_hand `" "slope1 slope2 slope3" "x square" "i.cell" "i.sector_id slope1 slope2 slope3" "'
forvalues i = 1/4 {
    quietly stcluster y `: word `i' of `by_hand'', `design'
    scalar certified_t = e(statistic)
    quietly stcluster y `: word `i' of `terms'', `design'
    assert reldif(e(statistic), scalar(certified_t)) < 1e-6
}

* Restating the design, and absorb() as for reghdfe
quietly stcluster y x, `design' absorb(county cell)
scalar certified_t = e(statistic)
stcluster y law x i.year, `design' absorb(state i.county i.sector_id#i.young)
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
assert strpos(e(notes), "collinear") == 0
quietly stcluster y x, `design' absorb(ib(last).sector_id)
scalar certified_t = e(statistic)
stcluster y x, `design' absorb(sector)
assert reldif(e(statistic), scalar(certified_t)) < 1e-6

* Base and omitted terms are skipped, and each other term has its variable
quietly stcluster y x i.sector_id, `design'
scalar certified_t = e(statistic)
stcluster y o.w ib3.sector_id x, `design'
assert reldif(e(statistic), scalar(certified_t)) < 1e-6

* treat() is short for treated(), and says so when it is given a variable
capture noisily stcluster y, cluster(state) treat(law) time(year)
assert _rc == 198

* Straight after a regression: the same as the command typed in full
local timing treatment(law) time(year) slopes(common) rho(auto)
quietly stcluster y x i.sector_id if person != 1 [aweight=w], cluster(state) `timing'
scalar certified_t = e(statistic)
local model y law x i.sector_id i.year
regress `model' i.state if person != 1 [aweight=w], vce(cluster state)
scalar certified_b = _b[law]
stcluster, `timing'
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
assert reldif(e(pooled), scalar(certified_b)) < 1e-9
areg `model' if person != 1 [aweight=w], absorb(state)
stcluster, `timing' vce(cluster state)
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
assert reldif(e(pooled), scalar(certified_b)) < 1e-6
capture which reghdfe
if !_rc {
    reghdfe y law x i.sector_id if person != 1 [aweight=w], absorb(state year) vce(cluster state)
    stcluster, `timing'
    assert reldif(e(statistic), scalar(certified_t)) < 1e-6
    assert reldif(e(pooled), scalar(certified_b)) < 1e-6
}

* Again with an option changed, and back
stcluster, rho(2) sensitivity
assert e(rho) == 2 & rowsof(e(bounds)) > 1
assert reldif(e(pooled), scalar(certified_b)) < 1e-6
stcluster, rho(auto) nosensitivity
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
assert strpos(e(cmdline), "sensitivity") == 0

* treated() and start() after a regression
regress `model' i.state if person != 1 [aweight=w], vce(cluster state)
stcluster, treated(3) start(2004) time(year) slopes(common) rho(auto)
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
assert reldif(e(pooled), scalar(certified_b)) < 1e-6

* didregress and xtdidregress, which came with Stata 17
if c(stata_version) >= 17 {
    quietly regress `model' i.state, vce(cluster state)
    scalar certified_b = _b[law]
    quietly stcluster, `timing'
    scalar certified_t = e(statistic)
    xtset state
    foreach command in didregress xtdidregress {
        version 17: `command' (y x i.sector_id) (law), group(state) time(year)
        stcluster, slopes(common) rho(auto)
        assert reldif(e(statistic), scalar(certified_t)) < 1e-6
        assert reldif(e(pooled), scalar(certified_b)) < 1e-6
    }
    xtset, clear
}

* predict and margins are refused
capture noisily predict certified_fit
assert _rc == 321
capture noisily margins
assert _rc != 0

* Poisson regressions
quietly stcluster count x, cluster(state) `timing' family(poisson) exposure(at_risk)
scalar certified_t = e(statistic)
poisson count law x i.state i.year, exposure(at_risk) vce(cluster state)
scalar certified_b = _b[law]
stcluster, `timing'
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
assert reldif(e(pooled), scalar(certified_b)) < 1e-6
glm count law x i.state i.year, family(poisson) exposure(at_risk) vce(cluster state)
stcluster, `timing'
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
assert reldif(e(pooled), scalar(certified_b)) < 1e-6
foreach spelling in "e(at_risk) irr" "exp(at_risk) eform" "expo(at_risk) ir" {
    stcluster count x, cluster(state) `timing' family(poisson) `spelling'
    matrix certified_table = r(table)
    assert reldif(e(statistic), scalar(certified_t)) < 1e-6
    assert reldif(el(certified_table, 1, 1), exp(e(estimate))) < 1e-9
}
capture which ppmlhdfe
if !_rc {
    generate double sparse = count * !(state == 3 & year == 2006)
    generate byte third = state == 3
    ppmlhdfe sparse ib2003.year##i.third, absorb(state) vce(cluster state)
    capture noisily stcluster, time(year) eventstudy
    assert _rc == 459
}
xtset state
xtpoisson count law x i.year, fe exposure(at_risk)
stcluster, `timing'
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
assert reldif(e(pooled), scalar(certified_b)) < 1e-4
xtset county
xtreg y law i.year, fe vce(robust)
stcluster, treatment(law) time(year)
assert strpos(e(notes), "treated together") > 0
xtset, clear
quietly ivregress 2sls y law (x = w)
capture noisily stcluster, `timing'
assert _rc == 301
assert "`e(cmd)'" == "ivregress"

* r(table), and the graphs' names and options
stcluster y, `design' name(certified_graph, replace) graphoptions(title("A title") xsize(5))
matrix certified_table = r(table)
assert el(certified_table, rownumb(certified_table, "pvalue"), 1) == el(e(p), 1, 1)
assert missing(el(certified_table, rownumb(certified_table, "se"), 1))
graph describe certified_graph
stcluster y, `design' eventstudy window(-2 1) trends graph name(certified, replace)
graph describe certified_events
graph describe certified_trends

* The robustness table, the backtest and the rho plot, with their replay
stcluster y x, `design' drift(0.1) robustness backtest rhoplot graph
assert rownumb(e(robustness), "as_specified") == 1
assert rowsof(e(control_paths)) == 56
stcluster, rhoplot graph
graph describe stcluster_rho
graph describe stcluster_robustness
graph describe stcluster_backtest

* Before a study begins, a backtest leaves no estimate behind
stcluster y if year < 2004, `design' backtest graph
assert "`e(design)'" == "backtest only" & missing(e(estimate))
capture confirm matrix e(b)
assert _rc != 0
assert e(sample) == (year < 2004)
stcluster
stcluster, backtest level(90)
assert e(level) == 90

* The set-up check names a Python even if Stata does not
local stc_python
local stc_version 99.0.0
quietly findfile stcluster_check.py
local stc_script `"`r(fn)'"'
python: import runpy, sfi; script = sfi.Macro.getLocal("stc_script")
python: runpy.run_path(script, run_name="stcluster_setup").clear()
assert `stc_rc' == 601
confirm file `"`stc_python'"'

* Time-series operators, and the defaults from xtset, on cells
collapse (mean) y x, by(state year)
xtset state year
generate double lagged = L.x
quietly stcluster y lagged, cluster(state) treated(3) time(year) start(2004)
scalar certified_p = e(pvalue)
quietly stcluster y L.x, cluster(state) treated(3) time(year) start(2004)
assert reldif(e(pvalue), scalar(certified_p)) < 1e-6
stcluster y L.x, treated(3) start(2004)
assert reldif(e(pvalue), scalar(certified_p)) < 1e-6
assert e(clustvar) == "state"
generate byte law = state == 3 & year >= 2004
xtreg y i.law L.x i.year, fe vce(cluster state)
scalar certified_b = _b[1.law]
stcluster, treatment(law) time(year)
assert reldif(e(pvalue), scalar(certified_p)) < 1e-6
assert reldif(e(pooled), scalar(certified_b)) < 1e-9
generate byte ever = state == 3
generate byte after = year >= 2004
regress y ever##after cL.x##c.x i.state i.year, vce(cluster state)
scalar certified_b = _b[1.ever#1.after]
stcluster, treatment(law) time(year) slopes(common)
assert reldif(e(pooled), scalar(certified_b)) < 1e-6
regress y i.ever##i.after i.state i.year, vce(cluster state)
scalar certified_b = _b[1.ever#1.after]
stcluster, treatment(1.ever#1.after) time(year)
assert reldif(e(pooled), scalar(certified_b)) < 1e-6
assert reldif(e(estimate), scalar(certified_b)) < 1e-6
regress y ib2003.year##i.ever i.state, vce(cluster state)
scalar certified_b = _b[2007.year#1.ever]
stcluster, time(year) eventstudy
assert reldif(el(e(events), 7, colnumb(e(events), "estimate")), scalar(certified_b)) < 1e-6
scalar certified_t = e(statistic)
regress y ib2003.year##i.ever i.state, vce(cluster state)
stcluster, time(year)
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
`e(cmdline)'
assert reldif(e(statistic), scalar(certified_t)) < 1e-6

* Every spelling of the event study's term keeps its base
foreach term in ib2003.year#i.ever ib2003.year#c.ever 1.ever#ib2003.year c.ever##ib2003.year {
    regress y i.state ib2003.year `term', vce(cluster state)
    stcluster, time(year) eventstudy
    assert reldif(el(e(events), 7, 4), scalar(certified_b)) < 1e-6
    stcluster y `term', cluster(state) time(year) eventstudy
    assert reldif(el(e(events), 7, 4), scalar(certified_b)) < 1e-6
}

* The event study's rows have names, which coefplot shows
matrix events = e(events)
assert rownumb(events, "lead4") == 1 & rownumb(events, "lag3") == 7
capture which coefplot
if !_rc coefplot matrix(events[,4]), ci((events[,7] events[,8])) vertical yline(0)

* reghdfe's forms of absorb()
quietly stcluster y lagged x, `design'
scalar certified_t = e(statistic)
foreach form in "FE=state state#(c.lagged c.x)" "state##c.(L.x x), savefe" "state#c.L.x state#c.x" {
    stcluster y, `design' absorb(`form')
    assert reldif(e(statistic), scalar(certified_t)) < 1e-6
}
capture which reghdfe
if !_rc {
    reghdfe y law, absorb(year state##c.L.x state#c.x) vce(cluster state)
    stcluster, treatment(law) time(year)
    assert reldif(e(statistic), scalar(certified_t)) < 1e-6
}
quietly stcluster y x, cluster(state) treatment(law) time(year)
scalar certified_t = e(statistic)
stcluster y, cluster(state) treatment(ever#after) time(year) absorb(stat##c.x)
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
xtset, clear
capture noisily stcluster y, treated(3) start(2004)
assert _rc == 198

* A gaps plot with 60 controls. Every row is read, whether sfi's lists are flat or nested.
clear
set obs 1220
generate state = ceil(_n / 20)
generate year = 2000 + mod(_n - 1, 20)
generate double y = sin(_n * _n)
stcluster y, cluster(state) treated(1) time(year) start(2010) preset(panel) gaps
assert e(m) == 60 & e(N) == 1220
assert rowsof(e(paths)) == 20
assert el(e(scales), 1, 1) == el(e(b), 1, 1)
graph describe stcluster_gaps

display as result "stcluster is certified"
