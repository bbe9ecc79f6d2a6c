"""Branch-and-price on SCIP's tree."""
