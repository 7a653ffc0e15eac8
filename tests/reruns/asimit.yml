confidence: 0.99
premium: 55
tail_index: 3.5
claims_scale: 120
risk_free: 0.02
log_means: [0.03, 0.04, 0.02]
log_variances: [0.04, 0.09, 0.02]
scenarios: 1000
gaussian_means: [1.06, 1.02, 1.1]
gaussian_covariance: [[0.01, 0, 0.005], [0, 0, 0], [0.005, 0, 0.04]]
gaussian_claims_mean: 50
gaussian_claims_deviation: 10
sample_sizes: [100, 400]
asset_counts: [4, 12]
timing_scenarios: 200
line_scales: [100, 100]
added_scales: [40, 100, 250]
tail_indices: [1.5, 3, 6]
frontier_log_means: [0.02, 0.03, 0.04]
frontier_log_variances: [0.02, 0.05, 0.12]
correlations: [0.6, -0.2, -0.9]
replications: 4
workers: 1
