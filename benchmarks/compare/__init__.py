"""Seeded studies and formulas, fitted by us and by R's lmer, emmeans and mmrm: `make compare`."""
