confidence: 0.99
cvar_limit: 100
gaussian_profit: 1
covariance:
  - [4.490, -0.377, 0.059, 0.585, -1.709]
  - [-0.377, 6.109, -1.300, 0.229, 1.380]
  - [0.059, -1.300, 7.059, -1.401, 0.210]
  - [0.585, 0.229, -1.401, 8.400, -1.250]
  - [-1.709, 1.380, 0.210, -1.250, 19.934]
gaussian_lower: [0, 0, 15, 0, 6]
gaussian_upper: [10, 30, 30, 30, 30]
sizes: [1000, 10000, 100000, 1000000]
scenarios: 100000
# The laws that Table 1 and Table 2 follow. The text describes the two log-normal laws otherwise.
laws: ["genpareto(0.45)", "genpareto(0.25)", "lognorm(1.7)", "lognorm(1.3)", "norm(2, 6)"]
mixed_profit: 1
copula_correlation:
  - [1, -0.1285, 0.3979, -0.4731, 0.3879]
  - [-0.1285, 1, -0.0574, -0.2253, -0.3532]
  - [0.3979, -0.0574, 1, -0.5363, 0.12]
  - [-0.4731, -0.2253, -0.5363, 1, 0.0999]
  - [0.3879, -0.3532, 0.12, 0.0999, 1]
clayton_theta: 2
mixed_lower: [2, 0, 0, 1, 0]
mixed_upper: [10, 5, 10, 10, 10]
mixed_scenarios: 1000000
