{smcl}
{* *! version 0.5.0}{...}
{vieweralsosee "stclusteri" "help stclusteri"}{...}
{viewerjumpto "Syntax" "stcluster##syntax"}{...}
{viewerjumpto "Description" "stcluster##description"}{...}
{viewerjumpto "Options" "stcluster##options"}{...}
{viewerjumpto "Set-up" "stcluster##setup"}{...}
{viewerjumpto "Examples" "stcluster##examples"}{...}
{viewerjumpto "Tables" "stcluster##tables"}{...}
{viewerjumpto "Stored results" "stcluster##results"}{...}
{title:Title}

{phang}
{bf:stcluster} {hline 2} The Lau-Li t-test with a single treated cluster


{marker syntax}{...}
{title:Syntax}

{p 8 17 2}
{cmd:stcluster} {depvar} [{it:covariates}] {ifin} [{it:{help stcluster##weight:weight}}]
[{cmd:,} {it:options}]

{pstd}After {helpb regress}, {helpb areg}, {helpb xtreg}{cmd:, fe}, {cmd:reghdfe}, {helpb poisson}, {helpb xtpoisson}{cmd:, fe},
{cmd:ppmlhdfe} or {helpb glm}{cmd:, family(poisson)}{p_end}

{p 8 17 2}
{cmd:stcluster,} {opt treatment(term)} [{opth time(varlist)} {it:options}]

{p 8 17 2}
{cmd:stcluster,} {opt tr:eated(values)} {opth time(varlist)} {opt start(value)} [{it:options}]

{pstd}After {helpb didregress} or {helpb xtdidregress}{p_end}

{p 8 17 2}
{cmd:stcluster} [{cmd:,} {it:options}]

{pstd}After {cmd:stcluster}, to run it again with some options changed{p_end}

{p 8 17 2}
{cmd:stcluster,} {it:options}

{pstd}Replay{p_end}

{p 8 17 2}
{cmd:stcluster} [{cmd:,} {opt l:evel(#)} {opt ir:r} {opt ef:orm} {opt gr:aph} {opt trends} {opt gaps} {opt rhoplot} {opt name(name)} {opt graphopt:ions(options)}]

{synoptset 28 tabbed}{...}
{synopthdr}
{synoptline}
{syntab:Design}
{synopt:{opth cl:uster(varname)}}the clusters, numeric or string; default is the {helpb xtset} panel variable{p_end}
{synopt:{opt vce(cluster varname)}}the same as {cmd:cluster()}{p_end}
{synopt:{opt tr:eated(values)}}the treated clusters' values or labels{p_end}
{synopt:{opth time(varlist)}}the periods; with {cmd:start()} or {cmd:cohort()}, default is the {cmd:xtset} time variable{p_end}
{synopt:{opt timeformat(codes)}}how to read ambiguous periods, in strptime's codes, such as {cmd:%m%y}; or {cmd:number}{p_end}
{synopt:{opt start(value)}}the first treated period{p_end}
{synopt:{opth post(varname)}}0/1: the treated periods, in place of {cmd:start()}{p_end}
{synopt:{opt treatment(term)}}the pooled 0/1 regressor, as {cmd:law} or {cmd:1.treat#1.post}, in place of {cmd:treated()} and {cmd:start()}{p_end}
{synopt:{opth cohort(varname)}}each cluster's first treated period; 0 or missing if never{p_end}
{synopt:{opt preset(panel)}}the analysis that we recommend for a panel{p_end}
{synopt:{opt baseline(#|auto)}}compare with only the last # pre-treatment periods, or weight them; default is {cmd:baseline(all)}{p_end}
{synopt:{opt ant:icipation(#)}}leave out the # periods just before treatment{p_end}
{synopt:{opt hor:izon(#)}}use only # periods from each start on; default is all{p_end}
{synopt:{opth group(varname)}}0/1: the exposed group, for triple differences{p_end}
{synopt:{opt exposed(values)}}the exposed values, if {cmd:group()} is not 0/1{p_end}
{synopt:{opt a:bsorb(terms)}}further fixed effects, as {cmd:county}, {cmd:i.region#i.year} or {cmd:state##c.year}{p_end}
{synopt:{opt f:amily(kind)}}{cmd:linear} (the default), or {cmd:poisson} for counts{p_end}
{synopt:{opth e:xposure(varname)}}with {cmd:family(poisson)}: the population or time at risk{p_end}
{synopt:{opth off:set(varname)}}its log, in place of {cmd:exposure()}{p_end}
{synopt:{opt slopes(kind)}}{cmd:own} (the default), or {cmd:common} as in a pooled regression{p_end}
{synopt:{opt noperiod:effects}}do not remove common period effects first{p_end}
{synopt:{opth size(varname)}}people behind each row, for {cmd:rho(auto)}, {cmd:sensitivity} and {cmd:compare}; default is row counts{p_end}

{syntab:Test}
{synopt:{opt rho(#|auto)}}sd(treated) is at most # times ...; default is {cmd:rho(1)}{p_end}
{synopt:{opt k(#)}}... the #th smallest control sd; default is {cmd:k(1)}{p_end}
{synopt:{opt l:evel(#)}}confidence level, above 50; default is {cmd:level(95)}{p_end}
{synopt:{opt null(#)}}the effect under the null; default is {cmd:null(0)}{p_end}
{synopt:{opt alt:ernative(side)}}{cmd:two-sided} (the default), {cmd:greater} or {cmd:less}{p_end}

{syntab:More analyses}
{synopt:{opt sens:itivity}}the largest rho that still rejects, for every k{p_end}
{synopt:{opth sensitivityk(numlist)}}the same, for chosen k only{p_end}
{synopt:{opth sensitivitylevel(numlist)}}the same, at these confidence levels{p_end}
{synopt:{opt event:study}}one test for each period, uniform bands and a pre-trend test{p_end}
{synopt:{opt base(value)}}its base period; default is the last before treatment{p_end}
{synopt:{opt win:dow(# #)}}its first and last event times, as in {cmd:window(-5 5)}{p_end}
{synopt:{opt comp:are}}the Hagemann, Conley-Taber and Ferman-Pinto tests{p_end}
{synopt:{opt drift(#)}}also show the interval that allows for a drift of up to # a period{p_end}
{synopt:{opt robustness}}the same test under a fixed list of variations{p_end}
{synopt:{opt backtest}}placebo laws in these data, before the real start{p_end}
{synopt:{opt draws(#)}}bootstrap draws for {cmd:compare} (default 9999); the most placebos for {cmd:backtest} (default 200){p_end}
{synopt:{opt seed(#)}}their seed; default is {cmd:seed(0)}{p_end}
{synopt:{opt leave:oneout}}the test without each control in turn{p_end}
{synopt:{opt ir:r}}with {cmd:family(poisson)}: also show incidence-rate ratios{p_end}
{synopt:{opt ef:orm}}the same as {cmd:irr}{p_end}
{synopt:{opt gr:aph}}draw the results{p_end}
{synopt:{opt trends}}draw the outcome and its counterfactual{p_end}
{synopt:{opt gaps}}draw the gap between those, over the controls' gaps{p_end}
{synopt:{opt rhoplot}}draw the interval against rho{p_end}
{synopt:{opt name(name)}}the graph's name, as in {cmd:name(effects, replace)}{p_end}
{synopt:{opt graphopt:ions(options)}}any {help twoway_options:twoway options}, such as {cmd:title()} or {cmd:saving()}{p_end}
{synoptline}
{p2colreset}{...}
{p 4 6 2}{it:covariates} may contain {help fvvarlist:factor variables}; they and {it:depvar} may contain
{help tsvarlist:time-series operators}.{p_end}
{marker weight}{...}
{p 4 6 2}{cmd:aweight}s, {cmd:pweight}s and {cmd:fweight}s are allowed; see {help weight}.
The controls count equally whatever their weights.{p_end}


{marker description}{...}
{title:Description}

{pstd}
{cmd:stcluster} tests for an effect when one cluster, or a few, are treated and two or more are not, as when
one state passes a law. It estimates the effect in each cluster, and asks whether the treated cluster's
estimate stands out from the controls' (Lau and Li 2025). Despite its name, it is not a survival
command, and needs no {cmd:stset}.

{pstd}
One treated cluster cannot reveal its own noise, so the test assumes that the standard deviation of its estimate is
at most rho times the kth smallest among the controls. The p-value is the largest that any such standard deviations could give.

{pstd}
For a panel, we recommend {cmd:preset(panel)}. It fits covariates with slopes that are common to all clusters, weights the
periods before treatment by how well they predict later ones, and estimates from them how noisy the treated cluster is relative to the average control.
These steps are checked by simulation, and the paper's theorem does not cover them.
The {help stcluster##examples:examples} go through a whole study.

{pstd}
With only {cmd:cluster()} and {cmd:treated()}, the command compares means. If the data have one row for each
cluster, as {helpb statsby} leaves them, it takes those rows as the clusters' estimates. Add {cmd:post()}, or
{cmd:time()} and {cmd:start()}, for difference-in-differences, and add {cmd:group()} as well for
triple differences. Naming the treatment, or the cluster and period effects, among the covariates or in
{cmd:absorb()} changes nothing.

{pstd}
If you type {cmd:stcluster} without an outcome after a linear or Poisson regression, it takes that regression's sample,
weights, terms, absorbed effects, exposure and cluster. It prints the full command that it runs, and shows the regression's coefficient
beside its own estimate. {bf:The regression's results are replaced}, so use {helpb estimates store} first if you need them.
Instrumental variables, other commands and multiway clustering are refused.
So is a {cmd:ppmlhdfe} fit that dropped separated rows: the message gives the command that tests the same model on all its rows.

{pstd}
After {cmd:didregress} or {cmd:xtdidregress}, the treatment, periods and cluster are known, so no option is needed.
A continuous treatment, several group variables and {cmd:aggregate()} are refused.

{pstd}
{bf:Name the cluster if treatment is assigned above the panel.} If neither you nor the regression named one, it is the {cmd:xtset} panel variable,
and a note says so. After {cmd:xtset county year} and a state's law, give {cmd:cluster(state)}. A warning follows if several panels are treated together.

{pstd}
After {cmd:stcluster} itself, {cmd:stcluster, rho(2)} or {cmd:stcluster, sensitivity} prints the last command with that option changed, and runs it on
the data now in memory. An empty option, as in {cmd:rho()}, restores its default, and {cmd:nosensitivity} and its like switch an analysis off.
Graphs and ratios are shown only if you ask again.

{pstd}
The ado-files have not been run in Stata: only the Python bridge behind them has been tested,
against a stand-in for Stata's interface. See {help stcluster##setup:Set-up} for how to certify them on your
machine.


{marker options}{...}
{title:Options}

{phang}
{opt treated(values)} takes a number, a string or a value label, as in {cmd:treated(36)} or
{cmd:treated("New York")}. {cmd:treat()} is short for this option, so write {cmd:treatment()} in full for a 0/1 variable.
Several treated clusters, which must be independent, give the average of their
effects; rho and k then apply to each. Against a single control the roles are swapped: rho and k describe the control.

{phang}
{opt cohort(varname)} or {opt treatment(term)} lets clusters start at different times. Only never-treated
clusters are controls, the test is approximate, and the event study and its {cmd:base()} are in event time.

{phang}
{opt start(value)} and {opt base(value)} take a value, a label or a date, as in {cmd:start(2011)},
{cmd:start(tq(2011q3))} or, if the variable has a date format, {cmd:start(2011q3)}.
With several variables, coarsest first, write {cmd:time(year month) start(2010 2)}.

{phang}
{cmd:preset(panel)} stands for {cmd:slopes(common) baseline(auto) rho(auto)}. Any of those that you give wins. Choose it before you look.

{phang}
{cmd:slopes(own)}, as in the paper, fits every covariate and fixed effect within each cluster, which suits large microdata.
{cmd:slopes(common)} gives the regression the meaning that it has in {cmd:reghdfe}, and fits it on the controls. That suits panels,
needs {cmd:time()} or {cmd:post()}, and is this package's own approximate step. {cmd:i.state#c.x} is each cluster's own slope under both.

{phang}
{cmd:family(poisson)} makes the mean multiplicative, and the effect a log ratio. The outcome may be any number from zero up.
A control with no event before or none after treatment is dropped, with a warning.

{phang}
{opt irr} and {opt eform} add a table of exp(effect) and its interval, and put those in {cmd:r(table)}. {cmd:e()} and {opt null(#)} stay in logs.

{phang}
{opt absorb(terms)} takes the forms of {cmd:reghdfe}, such as {cmd:state#(c.t c.x)} and {cmd:state#c.L.x}. It ignores {cmd:FE=} and {cmd:savefe}, and saves no effects.

{phang}
{opt noperiodeffects} gives the plain regressions. By default, given {cmd:time()}, period effects are
fitted on the controls and removed first. On a balanced, unweighted panel without covariates that
changes nothing; elsewhere a note gives both answers.

{phang}
{opt rho(#)} and {opt k(#)} state the assumption. The defaults say that the treated cluster's estimate is
no noisier than any control's. A larger rho or k assumes less, and gives a larger p-value.

{phang}
{cmd:rho(auto)} instead measures the treated cluster's noise against the average control's, in three or more periods before treatment.
It can be below 1, and so shorten the interval. It needs {cmd:time()} and {cmd:k(1)}.
The rule is this package's own: it is calibrated by simulation, and lacks the paper's guarantee.

{phang}
{opt baseline(#)} and the default {cmd:base()} count back from any {opt anticipation(#)}. Earlier periods still inform
{cmd:rho(auto)} and the plots. Choose the baseline before looking at results.

{phang}
{cmd:baseline(auto)} weights three or more pre-treatment periods, from the controls' paths in them. The paper's theorem covers
fixed weights; estimating them is this package's own step. It finds the clusters' own seasons itself.

{phang}
{opt sensitivity} gives bounds that hold for all k at once, so that you need not choose rho and k.
Beside them stand the ratios that pre-period variation and cluster sizes suggest. Those are descriptive,
and not part of the test.

{phang}
{opt eventstudy} tests each period against the base period, on the rows of those two alone.
A term such as {cmd:ib2003.year#i.treat} is the design, and its base level the base period; treatment is then taken to start in the
next period, unless you give {cmd:start()}. After such a regression, {cmd:stcluster, time(year) eventstudy} is enough,
and {cmd:stcluster, time(year)} gives the average effect alone.
The term may have one {cmd:#} or two, in either order, and {cmd:i.treat}, {cmd:1.treat} or {cmd:c.treat}.
Variables of leads and lags serve too, if you name the treated clusters.
With {opt window(# #)}, one more row at either end pools the periods beyond the window, as one contrast.

{phang}
{opt compare} follows the null, level and alternative. It leaves Stata's own seed alone.

{phang}
{opt drift(#)} lets the treated cluster drift from the controls by up to # a period, in either direction, and needs {cmd:time()}.
Each end of the interval moves out by # times {cmd:e(drift_shift)}. That interval is printed after the main one, and stored in {cmd:e(drift_low)}
and {cmd:e(drift_high)}. The main interval, the p-value and the graphs do not change.

{phang}
{opt robustness} repeats the test with equal noise and an equal baseline, with all earlier periods, with the last one only, with one more period of anticipation,
without covariates, with cluster-specific trends, without the control that raises the p-value most and the one that lowers it most, and as a placebo in time.
The list is fixed, so that nobody chooses among its rows. A row that repeats the first is left out. One that cannot be run stays, with the reason in the printed table.

{phang}
{opt backtest} runs your analysis on laws that never were, in the periods before treatment, for the treated cluster and for each control. It needs {cmd:time()}.
It reports how often the controls' placebos reject, the treated cluster's own placebos, and the effect that you could detect with about 80% power.
If there are more placebos than {cmd:draws()}, it draws some at random, and leaves Stata's own seed alone.

{phang}
{cmd:backtest} also works {bf:before a study begins}, when the data end before {cmd:start()} or you give no start. No effect is then estimated:
{cmd:e(design)} is {cmd:backtest only}, there is no {cmd:e(b)} or {cmd:r(table)}, and the only numbers stored are {cmd:e(backtest)}, {cmd:e(rejection_rate)},
{cmd:e(detectable_effect)} and {cmd:e(level)}. {cmd:e(sample)} marks all the rows that you selected. Set the study's length with {cmd:horizon()}.

{phang}
{opt graph} draws the bounds, the event study, the robustness table and the backtest, if you asked for them, and otherwise the cluster
estimates. The graphs are named {cmd:stcluster_bounds}, {cmd:stcluster_events}, {cmd:stcluster_robustness}, {cmd:stcluster_backtest},
{cmd:stcluster_estimates}, {cmd:stcluster_trends}, {cmd:stcluster_gaps} and {cmd:stcluster_rho}. {opt name()} names a single graph, and takes the place of {cmd:stcluster}
in the names of several, cut short if need be. {opt graphoptions()} applies to each. Either implies {cmd:graph}, unless you asked only for {cmd:trends}, {cmd:gaps} or {cmd:rhoplot}.

{phang}
{opt level(#)} on replay shows the main test and any {cmd:drift()} interval at that level, and leaves {cmd:e()} as it is.


{marker setup}{...}
{title:Set-up}

{pstd}
The numbers come from a Python core, which needs Python 3.10 or later. {stata stcluster_setup}
shows the Python in use, compares the versions of the ado-files and the core, and prints the
command that mends a missing or stale core. It installs nothing.

{pstd}
To certify the command in your Stata, go to the {cmd:stata} folder of the source, or fetch the files with
{helpb net get}, and type {cmd:do certify.do}. It clears the data in memory.


{marker examples}{...}
{title:Examples}

{pstd}
These examples follow the steps of the manual's tutorial, {bf:docs/tutorial.md} in the source repository, which
explains them at more length on a real study of prisons in Texas.

{pstd}
{bf:The data} are a simulated panel of 12 states from 2001 to 2020. State 36 is treated from 2011.{p_end}
{phang2}{stata sysuse stcluster_example}{p_end}

{pstd}
{bf:The test} uses the preset that we recommend for a panel.{p_end}
{phang2}{stata stcluster y, cluster(state) treated(36) time(year) start(2011) preset(panel)}{p_end}

{pstd}
{bf:Reading the result.} The estimate is the treated state's change from its baseline, minus the controls' mean change.
The baseline is a weighted mean of the years before treatment. T is the estimate divided by the standard deviation of the
controls' changes, and the interval holds every effect that the test would not reject. The assumption, printed below them,
says how noisy the treated state is taken to be.

{pstd}
{bf:The gaps plot} draws each state's outcome minus its predicted outcome without treatment. Look for a line that lies
among the controls' before 2011, and leaves them afterwards.{p_end}
{phang2}{stata stcluster y, cluster(state) treated(36) time(year) start(2011) preset(panel) gaps}{p_end}

{pstd}
{bf:The event study} tests each year against the last one before treatment. The earlier years are placebos, and should be near zero.{p_end}
{phang2}{stata stcluster y, cluster(state) treated(36) time(year) start(2011) preset(panel) eventstudy window(-5 5) graph}{p_end}

{pstd}
{bf:Drift.} The result says how fast the state must have drifted from the controls for the interval to include zero.
This command adds an interval that allows for any drift up to 0.05 a year.{p_end}
{phang2}{stata stcluster y, cluster(state) treated(36) time(year) start(2011) preset(panel) drift(0.05)}{p_end}

{pstd}
{bf:The robustness table} repeats the test under a fixed list of variations, to show whether the result rests on one choice.{p_end}
{phang2}{stata stcluster y, cluster(state) treated(36) time(year) start(2011) preset(panel) robustness graph}{p_end}

{pstd}
{bf:The backtest} runs the same analysis on placebo laws before 2011. About 5% of the controls' placebos should reject, or fewer.{p_end}
{phang2}{stata stcluster y, cluster(state) treated(36) time(year) start(2011) preset(panel) backtest graph}{p_end}

{pstd}
{bf:For the paper}, report the estimate, the interval, the p-value and the assumed rho, and say that the preset goes beyond
Lau and Li's theorem. The tutorial has a paragraph to adapt. {cmd:esttab}, from the estout package, writes the table; see {help stcluster##tables:Tables}.{p_end}
{phang2}{cmd:. esttab using effect.tex, ci scalars(m rho)}{p_end}
{phang2}{cmd:. display e(estimate), e(conf_low), e(conf_high), e(pvalue), e(rho)}{p_end}

{pstd}
{ul:Other uses}

{pstd}
Run the test straight after your own regression.{p_end}
{phang2}{cmd:. areg y treatment x i.year, absorb(state) vce(cluster state)}{p_end}
{phang2}{cmd:. stcluster, treatment(treatment) time(year) preset(panel)}{p_end}

{pstd}
Run the paper's test without the preset, find the largest rho that still rejects, and compare it with other authors' tests.{p_end}
{phang2}{stata stcluster y, cluster(state) treated(36) time(year) start(2011) sensitivity compare rhoplot graph}{p_end}

{pstd}
Add a covariate and weights, and state a weaker assumption.{p_end}
{phang2}{stata stcluster y x [aw=population], cluster(state) treatment(treatment) time(year) rho(1.5) k(2)}{p_end}

{pstd}
Before a study begins, find the effect that three years of data could detect.{p_end}
{phang2}{stata stcluster y if year < 2011, cluster(state) treated(36) time(year) start(2011) horizon(3) backtest draws(50)}{p_end}

{pstd}
Compare means, with no periods.{p_end}
{phang2}{stata stcluster y, cluster(state) treated(36) rho(1) k(1)}{p_end}

{pstd}
Use any other estimator, by fitting it in one cluster at a time.{p_end}
{phang2}{cmd:. statsby b=_b[post], by(state) clear: qreg y post}{p_end}
{phang2}{cmd:. stcluster b, cluster(state) treated(36)}{p_end}


{marker tables}{...}
{title:Tables}

{pstd}
There is no standard error and no {cmd:e(V)}, since other commands would build the wrong test from
them. The stored matrices are those that {cmd:esttab} and {cmd:coefplot} read in their place:

{phang2}{cmd:. esttab, p}{p_end}
{phang2}{cmd:. esttab, ci level(`e(level)') scalars(m rho k_rank)}{p_end}
{phang2}{cmd:. coefplot, ci(ci)}{p_end}

{pstd}
Both show the interval that {cmd:stcluster} stored: their own level options change only the label.
The stars follow {cmd:null()} and {cmd:alternative()}. {cmd:outreg2} needs {cmd:e(V)}, so it cannot work.
{cmd:predict} and {cmd:margins} are refused.

{pstd}
After {cmd:eventstudy}, columns 4, 7 and 8 of {cmd:e(events)} hold each period's estimate and interval. The base period has no row.

{phang2}{cmd:. matrix events = e(events)}{p_end}
{phang2}{cmd:. coefplot matrix(events[,4]), ci((events[,7] events[,8])) vertical yline(0)}{p_end}


{marker results}{...}
{title:Stored results}

{synoptset 24 tabbed}{...}
{p2col 5 20 24 2: Scalars}{p_end}
{synopt:{cmd:e(N)}}number of observations{p_end}
{synopt:{cmd:e(N_clust)}}number of clusters{p_end}
{synopt:{cmd:e(N_treated)}}number of treated clusters{p_end}
{synopt:{cmd:e(m)}}number of controls{p_end}
{synopt:{cmd:e(estimate)}}the treated estimate less the controls' mean{p_end}
{synopt:{cmd:e(pooled)}}after a regression, its own coefficient; otherwise missing{p_end}
{synopt:{cmd:e(statistic)}}T{p_end}
{synopt:{cmd:e(critical_value)}}critical value{p_end}
{synopt:{cmd:e(pvalue)}}p-value{p_end}
{synopt:{cmd:e(conf_low)}}lower end of the interval; missing if unbounded{p_end}
{synopt:{cmd:e(conf_high)}}upper end of the interval; missing if unbounded{p_end}
{synopt:{cmd:e(reject)}}1 if the null is rejected, otherwise 0{p_end}
{synopt:{cmd:e(largest_rho)}}largest rho that rejects at this k; missing if even 0 does not{p_end}
{synopt:{cmd:e(rho)}}the rho used; with {cmd:rho(auto)}, a ratio to the average control{p_end}
{synopt:{cmd:e(rho_auto)}}what {cmd:rho(auto)} gives; missing if it cannot{p_end}
{synopt:{cmd:e(k_rank)}}k{p_end}
{synopt:{cmd:e(level)}}confidence level{p_end}
{synopt:{cmd:e(null)}}the effect under the null{p_end}
{synopt:{cmd:e(pretrend_estimate)}}with {cmd:eventstudy}: the gap in slopes before treatment{p_end}
{synopt:{cmd:e(pretrend_pvalue)}}its two-sided p-value{p_end}
{synopt:{cmd:e(placebo_pvalue)}}with {cmd:eventstudy}: the joint test that all placebos are zero{p_end}
{synopt:{cmd:e(drift_shift)}}how far the estimate moves if the treated cluster gains one unit a period on the controls{p_end}
{synopt:{cmd:e(drift_breakdown)}}the smallest drift that would put the null inside the interval; missing if the null is not rejected{p_end}
{synopt:{cmd:e(drift_before)}}the treated cluster's slope before treatment, less the controls' mean slope{p_end}
{synopt:{cmd:e(drift_rank)}}number of controls with a steeper slope than that{p_end}
{synopt:{cmd:e(drift)}}with {cmd:drift()}: the largest drift allowed{p_end}
{synopt:{cmd:e(drift_low)}}lower end of the interval that allows for it{p_end}
{synopt:{cmd:e(drift_high)}}upper end of that interval{p_end}
{synopt:{cmd:e(rejection_rate)}}with {cmd:backtest}: the share of the controls' placebos that reject{p_end}
{synopt:{cmd:e(detectable_effect)}}with {cmd:backtest}: the effect that has about 80% power{p_end}

{p2col 5 20 24 2: Macros}{p_end}
{synopt:{cmd:e(cmd)}}{cmd:stcluster}{p_end}
{synopt:{cmd:e(cmdline)}}command as typed{p_end}
{synopt:{cmd:e(depvar)}}name of the outcome{p_end}
{synopt:{cmd:e(clustvar)}}name of the cluster variable{p_end}
{synopt:{cmd:e(treated)}}labels of the treated clusters{p_end}
{synopt:{cmd:e(design)}}what was estimated in each cluster{p_end}
{synopt:{cmd:e(family)}}{cmd:linear} or {cmd:poisson}{p_end}
{synopt:{cmd:e(alternative)}}{cmd:two-sided}, {cmd:greater} or {cmd:less}{p_end}
{synopt:{cmd:e(wtype)}}weight type{p_end}
{synopt:{cmd:e(wexp)}}weight expression{p_end}
{synopt:{cmd:e(notes)}}notes and warnings{p_end}
{synopt:{cmd:e(predict)}}the program that refuses {cmd:predict}{p_end}
{synopt:{cmd:e(marginsnotok)}}{cmd:_ALL}{p_end}
{synopt:{cmd:e(properties)}}{cmd:b}{p_end}

{p2col 5 20 24 2: Matrices}{p_end}
{synopt:{cmd:e(b)}}the estimate, named {cmd:effect}{p_end}
{synopt:{cmd:e(t)}}T{p_end}
{synopt:{cmd:e(p)}}p-value{p_end}
{synopt:{cmd:e(ci_l)}}lower end of the interval{p_end}
{synopt:{cmd:e(ci_u)}}upper end of the interval{p_end}
{synopt:{cmd:e(ci)}}both ends{p_end}
{synopt:{cmd:e(clusters)}}each cluster's value (for strings, its rank), estimate, status and observations{p_end}
{synopt:{cmd:e(by_treated)}}each treated cluster against the controls alone{p_end}
{synopt:{cmd:e(baseline_weights)}}with {cmd:baseline(auto)}: each start, period and weight{p_end}
{synopt:{cmd:e(paths)}}each treated cluster by period: post, observed, counterfactual and gap{p_end}
{synopt:{cmd:e(control_paths)}}each control's gap by period, as {cmd:gaps} draws it{p_end}
{synopt:{cmd:e(scales)}}the effect and its interval as {cmd:average}, {cmd:total}, {cmd:percent} and, for a logged outcome, {cmd:percent_from_logs}; missing where it has no meaning{p_end}
{synopt:{cmd:e(bounds)}}with {cmd:sensitivity}: alpha, k, the largest rho and the two descriptive ratios{p_end}
{synopt:{cmd:e(events)}}with {cmd:eventstudy}: a row for each period, named by event time, as {cmd:lead2} or {cmd:lag0}{p_end}
{synopt:{cmd:e(compare)}}with {cmd:compare}: a row for each method{p_end}
{synopt:{cmd:e(leave_one_out)}}with {cmd:leaveoneout}: a row for each control{p_end}
{synopt:{cmd:e(robustness)}}with {cmd:robustness}: a row for each variation, named as {cmd:as_specified} or {cmd:placebo}; m is 0 if it could not be run{p_end}
{synopt:{cmd:e(backtest)}}with {cmd:backtest}: a row for each placebo; {cmd:cluster} is missing where several treated clusters are tested together{p_end}
{synopt:{cmd:r(table)}}the estimate, T, p-value, interval and critical value; {cmd:se} and {cmd:df} are missing{p_end}

{p2col 5 20 24 2: Functions}{p_end}
{synopt:{cmd:e(sample)}}marks the rows that were used; run {cmd:if e(sample)}, it leaves that sample as it is{p_end}
{p2colreset}{...}

{pstd}
A matrix with more rows than your Stata allows (800 in Stata/BE) is left out, with a note;
for {cmd:e(control_paths)} the note appears only with {cmd:gaps}. Stata
counts a missing value as larger than any number, so test {cmd:e(largest_rho)} with {cmd:missing()} first.


{title:Reference}

{phang}
Lau, C. P., and X. Li. 2025. Cluster-robust inference with a single treated cluster using the t-test.
{browse "https://arxiv.org/abs/2511.05710":arXiv:2511.05710}.
{p_end}
