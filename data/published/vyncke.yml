payments: null
years: 20
level_payment: 100
payment_step: 5
drift: [0.1346, 0.1659, 0.1895, 0.2014, 0.095]
volatility: [0.1585, 0.2293, 0.3368, 0.4299, 0.0686]
correlation:
  - [1, 0.7217, 0.2571, -0.0719, 0.408]
  - [0.7217, 1, 0.1436, -0.083, 0.1419]
  - [0.2571, 0.1436, 1, 0.0255, -0.0829]
  - [-0.0719, -0.083, 0.0255, 1, -0.1154]
  - [0.408, 0.1419, -0.0829, -0.1154, 1]
covariance: null
rate: 0.05
include_bond: true
confidence: 0.99
other_confidence: 0.95
capital_cost: [0.2, 0.05]
max_capital: null
figure_1_drifts: [0.10, 0.18]
figure_1_volatility: 0.20
figure_1_confidence: 0.95
# The text gives no range for Figure 1. The verdicts on it are for this one.
longest_horizon: 50
