line_names: [Marine, Cargo_$, Liability]
line_means: [40, 25, 60]
line_deviations: [30, 15, 35]
pair_taus: [0.4]
outer_theta: 1.5
asset_names: [Bonds, Property, Shares]
asset_means: [0.035, 0.05, 0.08]
asset_volatilities: [0.06, 0.12, 0.2]
correlation_matrix: [[1, 0.2, 0.1], [0.2, 1, 0.5], [0.1, 0.5, 1]]
claims_asset_tau: 0.05
scenarios: 1500
money_unit: million pounds
capital: 250
risk_free: 0.02
confidence: 0.975
var_confidence: 0.99
tax: 0.25
issue_cost: 0.04
buyback_cost: 0.01
loading: 0.1
departures: {gamma_fit: none}
var_levels: [0.99]
capital_multiples: [0.5, 1]
outer_thetas: [-40, 40]
replications: 3
workers: 1
