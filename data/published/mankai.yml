line_means: [1832, 89.9, 35.7, 584]
line_deviations: [2489.95, 77.3, 31.24, 286.57]
pair_taus: [0.068, 0.315]
outer_theta: 0.5
asset_means: [0.0682, 0.1008]
asset_volatilities: [0.23, 0.59]
asset_correlation: 0.23
correlation_matrix: null
claims_asset_tau: -0.09
scenarios: 10000
joint_scenarios: null
capital: 10000
risk_free: 0.0373
confidence: 0.99
var_confidence: 0.995
tax: 0.35
issue_cost: 0.0711
buyback_cost: 0.035
loading: 0.2
reserve_level: 0.75
reserves: null
premium: null
departures: {}
var_levels: [0.995, 0.996, 0.9975]
issue_costs: [0.05, 0.1, 0.15]
capital_multiples: [1, 1.3, 1.6, 1.9, 2.1]
outer_thetas: [-10, -5, 0, 5, 10]
