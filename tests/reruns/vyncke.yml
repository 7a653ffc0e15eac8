# One cash flow and three named assets from files, with a cap on capital.
payments: tests/reruns/vyncke_payments.csv
valuation_date: 2029-06-30
drift: tests/reruns/vyncke_drift.csv
volatility: [0.04, 0.18, 0.11]
correlation: [[1, 0.3, 0.2], [0.3, 1, 0.5], [0.2, 0.5, 1]]
rate: 0.03
confidence: 0.995
other_confidence: 0.9
capital_cost: [0.1, 0.02]
max_capital: 1500000
figure_1_drifts: [0.08]
longest_horizon: 30
scenarios: 40000
