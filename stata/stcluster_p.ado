* predict calls this after stcluster. Without it, Stata would look for a variable named effect.
program define stcluster_p
    version 16.0
    display as error "predict is not available after stcluster, which fits no model for single observations."
    display as error "The counterfactual path is in e(paths). For fitted values, use predict after your regression."
    exit 321
end
