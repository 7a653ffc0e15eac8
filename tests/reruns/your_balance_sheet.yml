history: tests/reruns/your_balance_sheet_history.csv
prices: tests/reruns/your_balance_sheet_prices.csv
money_unit: euros
claims_law: inverse gamma
expense_ratio: {"Motor_$ <b>": 0.25, "=Fire": 0.35}
expected_returns: {Bonds: 0.03}
risk_free: 0.02
market_correlation: -0.3
max_risky_share: 0.5
confidence: 0.975
ruin_confidence: 0.99
deficit_limit: 0.002
reinsurance_loading: 0.08
min_retention: {"Motor_$ <b>": 0.6}
capital: 3000000
scenarios: 10000
fresh_scenarios: 20000
replications: 10
seed: 2
