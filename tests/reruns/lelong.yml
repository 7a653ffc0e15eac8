confidence: 0.95
cvar_limit: 40
capital_cost: 0.1
covariance: [[5, 1, -0.5], [1, 9, 2], [-0.5, 2, 16]]
gaussian_profit: [0.6, 1.0, 1.2]
sizes: [500, 2000]
scenarios: 5000
coverage_scenarios: 3000
laws: ["gamma(0.5, scale=4)", "lognorm(1.1)", "genpareto(0.3, scale=2)"]
clayton_theta: 1
mixed_scenarios: 10000
own_results: tests/reruns/lelong_years.csv
own_limit: 60
own_lower: 0.5
own_upper: {Motor: 1.5, "Fire_$": 2}
replications: 10
workers: 1
