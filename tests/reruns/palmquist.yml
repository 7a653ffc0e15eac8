# Weekly closes of four stocks, one with a gap, and a portfolio that is already invested.
prices: tests/reruns/palmquist_weekly.csv
exclude: [GE]
missing: fill
horizon: 2
scenarios: 120
confidence: 0.9
table_confidence: 0.8
other_confidences: []
cvar_limits: [0.005, 0.02, 0.05]
costs: [0.002]
initial_cash: 2000000
initial_shares: {KO: 50000, MSFT: 20000}
cap_cash: false
max_sell: {KO: 30000}
walk_forward_limit: 0.02
