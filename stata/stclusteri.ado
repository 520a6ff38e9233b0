*! version 0.5.0
* Critical values, p-values and power for Lau and Li's t-test, with no data.
* The Python bridge reads this program's locals, and sets those named stc_*.
program define stclusteri, rclass
    version 16.0
    syntax [, m(string) t(string) rho(string) k(string) Level(cilevel) ALTernative(string) ///
        controlsd(string) treatedsd(string) effect(string) power(string) method(string)]
    local stc_version 0.5.0
    local stc_noisily = c(noisily)
    local stc_rc 498
    capture python: import stcluster._frontends.stata
    if _rc stcluster_setup

    python: import stcluster._frontends.stata; stcluster._frontends.stata.calculate()
    if `stc_rc' exit `stc_rc'

    return scalar m = `stc_m'
    return scalar rho = `stc_rho'
    return scalar k_rank = `stc_k'
    return scalar level = `level'
    return scalar critical_value = `stc_critical_value'
    return scalar pvalue = `stc_pvalue'
    return scalar power = `stc_power'
    return scalar mde = `stc_minimum_detectable_effect'
end
