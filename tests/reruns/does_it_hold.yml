confidence: 0.975
triangles: tests/reruns/does_it_hold_triangles.csv
basis: incurred
unit: 1100
