"""What results hold beside the metrics. An extension may not take these names."""

DECISION_TIME = "decision_time_us"
SHARES = {"system_share_of_bound": "system_utility", "service_share_of_bound": "service_utility"}
GAP_SHARE = "objective_share_of_gap"  # from `ls` to the bound
CHARGES = ("station_charge_kj", "uav_charge_kj")  # curves: the mean of the batteries of each kind
RESULT_NAMES = ("policy", "seed", DECISION_TIME, *SHARES, GAP_SHARE, *CHARGES)
