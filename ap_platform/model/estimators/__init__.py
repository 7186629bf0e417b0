"""The parameters, given a panel. `registry` lists the estimators."""
