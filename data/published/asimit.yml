confidence: 0.995
premium: 1100
tail_index: 4
claims_scale: 3000
risk_free: 0.04
log_means: [0.005]
log_variances: [0.25]
return_scenarios: null
scenarios: 10000
moment_change: 0.05
gaussian_means: [1.04, 1.14]
gaussian_covariance: [[1.0e-12, 0], [0, 0.04]]
gaussian_claims_mean: 1000
gaussian_claims_deviation: 150
log_mean_range: [0.004, 0.007]
log_deviation_range: [0.4, 0.7]
line_scales: [3000]
added_scales: [100, 1000, 2000, 3000]
loading: 0.1
frontier_log_means: [0.005, 0.006]
frontier_log_variances: [0.25, 0.36]
# The text gives only the ends of these grids, or a few of their points. The checks assume them.
sample_sizes: [100, 250, 500, 1000, 2500, 5000]
asset_counts: [3, 5, 10, 20, 50, 100, 200, 500]
tail_indices: [1.01, 1.25, 1.5, 2, 3, 4, 6, 8, 10]
correlations: [1, 0.75, 0.5, 0.25, 0, -0.25, -0.5, -0.75, -1]
