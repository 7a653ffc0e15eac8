"""Linear problems with CVaR terms: the engine, its simplex method and its textbook twin."""
