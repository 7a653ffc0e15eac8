group: 1767
line: Workers' compensation
basis: incurred
yield_curve: {1: 0.02, 5: 0.01, 20: 0.03}
bond_maturities: [3, 12]
confidence: 0.975
scenarios: 10000
seed: 2
