{smcl}
{* *! version 0.5.0}{...}
{vieweralsosee "stcluster" "help stcluster"}{...}
{title:Title}

{phang}
{bf:stclusteri} {hline 2} Critical values, p-values and power for the Lau-Li t-test


{title:Syntax}

{p 8 18 2}
{cmd:stclusteri}{cmd:,} {it:options}

{synoptset 22 tabbed}{...}
{synopthdr}
{synoptline}
{synopt:{opt m(#)}}the number of controls; needed unless {cmd:controlsd()} lists them{p_end}
{synopt:{opt t(#)}}a statistic, for its p-value{p_end}
{synopt:{opt rho(#)}}sd(treated) is at most # times ...; default is {cmd:rho(1)}{p_end}
{synopt:{opt k(#)}}... the #th smallest control sd; default is {cmd:k(1)}{p_end}
{synopt:{opt l:evel(#)}}confidence level, above 50; default is {cmd:level(95)}{p_end}
{synopt:{opt alt:ernative(side)}}{cmd:two-sided} (the default), {cmd:greater} or {cmd:less}{p_end}

{syntab:Power}
{synopt:{opt controlsd(# ...)}}the sd of each control's estimate, or one for all{p_end}
{synopt:{opt treatedsd(#)}}the sd of the treated cluster's estimate{p_end}
{synopt:{opt effect(#)}}the true effect, minus the null{p_end}
{synopt:{opt power(#)}}the power for the detectable effect; default is {cmd:power(0.8)}{p_end}
{synopt:{opt method(name)}}{cmd:exact} (the default), {cmd:bound} (a lower bound) or {cmd:large_m} (approximate){p_end}
{synoptline}
{p2colreset}{...}


{title:Description}

{pstd}
{cmd:stclusteri} makes the calculations of {helpb stcluster} that need no data. See there for the
set-up, and for what has and has not been run in Stata.


{title:Examples}

{phang2}{stata stclusteri, m(10) rho(2)}{p_end}
{phang2}{stata stclusteri, m(9) t(2.5) rho(0.5) k(2)}{p_end}
{phang2}{stata stclusteri, m(10) controlsd(1) treatedsd(1) effect(3)}{p_end}


{title:Stored results}

{synoptset 20 tabbed}{...}
{p2col 5 20 24 2: Scalars}{p_end}
{synopt:{cmd:r(m)}}number of controls{p_end}
{synopt:{cmd:r(rho)}}rho{p_end}
{synopt:{cmd:r(k_rank)}}k{p_end}
{synopt:{cmd:r(level)}}confidence level{p_end}
{synopt:{cmd:r(critical_value)}}critical value{p_end}
{synopt:{cmd:r(pvalue)}}p-value, given {cmd:t()}{p_end}
{synopt:{cmd:r(power)}}power, given {cmd:effect()}{p_end}
{synopt:{cmd:r(mde)}}minimum detectable effect, given the standard deviations{p_end}
{p2colreset}{...}
