*! version 0.5.0
* Lau and Li's t-test with a single treated cluster.
* The Python bridge reads this program's locals, and sets those named stc_*.
program define stcluster, eclass
    version 16.0
    local stc_version 0.5.0
    local stc_noisily = c(noisily)
    local stc_max_text = c(macrolen)
    local stc_rc 498
    local stc_command
    capture python: import stcluster._frontends.stata
    if _rc stcluster_setup
    tempname stc_table
    // Read the xtset variables from the data's characteristics. Calling xtset would sort the data.
    local stc_panel : char _dta[_TSpanel]
    if "`stc_panel'" == "" local stc_panel : char _dta[iis]
    local stc_period : char _dta[_TStvar]

    // With no varlist, Python writes a full command from the last regression or stcluster command.
    // If it writes none, the stored results are replayed.
    if replay() {
        local stc_typed : copy local 0
        python: import stcluster._frontends.stata; stcluster._frontends.stata.follow_regression()
        if `stc_rc' exit `stc_rc'
        if `: length local stc_command' local 0 : copy local stc_command
        local stc_rc 498
    }
    if replay() {
        syntax [, Level(string) GRaph trends gaps rhoplot name(string) ///
            GRAPHOPTions(string asis) IRr EForm]
        python: import stcluster._frontends.stata; stcluster._frontends.stata.replay()
        if `stc_rc' exit `stc_rc'
    }
    else {
        // absorb() is parsed as a string, since a varlist would expand state##c.x and lose the c.
        syntax varlist(numeric fv ts) [if] [in] [aweight pweight fweight/] ///
            [, CLuster(varname) vce(string) TReated(string asis) time(varlist) ///
            timeformat(string) start(string asis) ///
            post(varname) treatment(string) cohort(varname) ///
            preset(string) baseline(string) ///
            ANTicipation(string) HORizon(string) group(varname) exposed(string asis) ///
            Absorb(string) slopes(string) Family(string) ///
            Exposure(varname numeric) OFFset(varname numeric) IRr EForm ///
            noPERIODeffects size(varname numeric) rho(string) k(string) ///
            Level(cilevel) null(string) ALTernative(string) SENSitivity ///
            sensitivityk(numlist integer >0) sensitivitylevel(numlist) EVENTstudy ///
            base(string asis) WINdow(numlist integer min=2 max=2) ///
            COMPare draws(string) seed(string) LEAVEoneout robustness backtest ///
            drift(string) trends gaps rhoplot GRaph ///
            name(string) GRAPHOPTions(string asis)]
        gettoken stc_first stc_rest : varlist
        _fv_check_depvar `stc_first'

        // Keep rows with missing values for now. Python drops them, and counts them by cause.
        marksample touse, novarlist zeroweight
        quietly count if `touse'
        if r(N) == 0 error 2000
        local stc_expanded `stc_first'
        if trim("`stc_rest'") != "" {
            fvexpand `stc_rest' if `touse'
            local stc_expanded `stc_first' `r(varlist)'
        }
        foreach stc_term of local stc_expanded {
            // Python needs one variable for each term. Skip base and omitted terms, for which
            // fvrevar may not make one.
            _ms_parse_parts `stc_term'
            if r(omit) continue
            local stc_terms `stc_terms' `stc_term'
            // Mark each level bn (no base), so that fvrevar does not treat a lone level as the base.
            local stc_term = ///
                ustrregexra("`stc_term'", "(?<=(^|#)[0-9]{1,10})(bn|b)?(?=[.LFDS])", "bn")
            fvrevar `stc_term' if `touse'
            local stc_holders `stc_holders' `r(varlist)'
        }
        python: import stcluster._frontends.stata; stcluster._frontends.stata.list_lags()
        if `stc_rc' exit `stc_rc'
        local stc_rc 498
        foreach stc_lag of local stc_lags {
            tsrevar `stc_lag'
            local stc_lag_holders `stc_lag_holders' `r(varlist)'
        }
        tempvar stc_weight
        if "`weight'" != "" quietly generate double `stc_weight' = `exp' if `touse'
        capture local stc_start = `macval(start)'
        capture local stc_base = `macval(base)'
        local stc_max_rows = c(max_matdim)
        tempname stc_b stc_t stc_p stc_ci_l stc_ci_u stc_ci stc_baseline_weights stc_paths stc_scales
        tempname stc_clusters stc_by_treated stc_bounds stc_events stc_compare stc_leave_one_out
        tempname stc_control_paths stc_robustness stc_backtest

        python: import stcluster._frontends.stata; stcluster._frontends.stata.estimate()
        if `stc_rc' exit `stc_rc'

        // If the data have no treated period, only a backtest was run and there is no e(b) to post.
        if !`stc_has_test' ereturn post, esample(`touse') depname(`stc_depvar')
        if `stc_has_test' {
            ereturn post `stc_b', esample(`touse') depname(`stc_depvar') properties(b)
            ereturn matrix t = `stc_t'
            ereturn matrix p = `stc_p'
            ereturn matrix ci_l = `stc_ci_l'
            ereturn matrix ci_u = `stc_ci_u'
            ereturn matrix ci = `stc_ci'
            if `stc_has_clusters' ereturn matrix clusters = `stc_clusters'
            if `stc_has_by_treated' ereturn matrix by_treated = `stc_by_treated'
            if `stc_has_baseline_weights' ereturn matrix baseline_weights = `stc_baseline_weights'
            if `stc_has_paths' ereturn matrix paths = `stc_paths'
            if `stc_has_scales' ereturn matrix scales = `stc_scales'
            if `stc_has_bounds' ereturn matrix bounds = `stc_bounds'
            if `stc_has_events' ereturn matrix events = `stc_events'
            if `stc_has_compare' ereturn matrix compare = `stc_compare'
            if `stc_has_leave_one_out' ereturn matrix leave_one_out = `stc_leave_one_out'
            if `stc_has_control_paths' ereturn matrix control_paths = `stc_control_paths'
            if `stc_has_robustness' ereturn matrix robustness = `stc_robustness'
            ereturn scalar N = `stc_nobs'
            ereturn scalar N_clust = `stc_N_clust'
            ereturn scalar N_treated = `stc_N_treated'
            ereturn scalar m = `stc_m'
            ereturn scalar estimate = `stc_estimate'
            ereturn scalar pooled = `stc_pooled'
            ereturn scalar statistic = `stc_statistic'
            ereturn scalar critical_value = `stc_critical_value'
            ereturn scalar pvalue = `stc_pvalue'
            ereturn scalar conf_low = `stc_conf_low'
            ereturn scalar conf_high = `stc_conf_high'
            ereturn scalar reject = `stc_reject'
            ereturn scalar largest_rho = `stc_largest_rho'
            ereturn scalar rho = `stc_rho'
            ereturn scalar rho_auto = `stc_rho_auto'
            ereturn scalar k_rank = `stc_k'
            ereturn scalar null = `stc_null'
            ereturn scalar pretrend_estimate = `stc_pretrend_estimate'
            ereturn scalar pretrend_pvalue = `stc_pretrend_pvalue'
            ereturn scalar placebo_pvalue = `stc_placebo_pvalue'
            ereturn scalar drift_shift = `stc_drift_shift'
            ereturn scalar drift_breakdown = `stc_drift_breakdown'
            ereturn scalar drift_before = `stc_drift_before'
            ereturn scalar drift_rank = `stc_drift_rank'
            ereturn scalar drift = `stc_drift'
            ereturn scalar drift_low = `stc_drift_low'
            ereturn scalar drift_high = `stc_drift_high'
        }
        if `stc_has_backtest' ereturn matrix backtest = `stc_backtest'
        ereturn scalar rejection_rate = `stc_rejection_rate'
        ereturn scalar detectable_effect = `stc_detectable_effect'
        ereturn scalar level = `level'
        ereturn local depvar "`stc_depvar'"
        ereturn local clustvar "`stc_clustvar'"
        ereturn local design "`stc_design'"
        ereturn local family "`stc_family'"
        ereturn local alternative "`stc_alternative'"
        ereturn local wtype "`weight'"
        if "`weight'" != "" ereturn local wexp `"= `exp'"'
        ereturn local predict "stcluster_p"
        ereturn local marginsnotok "_ALL"
        ereturn hidden local saved "`stc_saved'"
        // Set these through Mata, so that Stata does not interpret quotes or dollar signs in them.
        mata: st_global("e(treated)", st_local("stc_treated"))
        mata: st_global("e(notes)", st_local("stc_notes"))
        mata: st_global("e(cmdline)", "stcluster " + st_local("0"))
        ereturn local cmd "stcluster"
    }
    forvalues stc_i = 1/`stc_graphs' {
        twoway `stc_graph`stc_i''
    }
    // Return r(table) last, since drawing a graph clears r().
    if `stc_has_test' stcluster_return_table `stc_table'
end

program define stcluster_return_table, rclass
    version 16.0
    args table
    return matrix table = `table'
end
