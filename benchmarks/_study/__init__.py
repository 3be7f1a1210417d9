"""A paper's whole evaluation from one plan: training runs, comparisons and figures."""
