# The paper's prices are lost; the shipped ones stand in for them.
prices: null
exclude: []
investment_date: null
horizon: 10
scenarios: 500
confidence: 0.95
table_confidence: 0.90
cvar_limits: [0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09, 0.10]
costs: [0.0, 0.01, 0.04]
cash_return: 0.0016
initial_cash: 10000
initial_shares: {}
max_share: null
cap_cash: true
min_position: 0
max_position: null
max_buy: null
max_sell: null
