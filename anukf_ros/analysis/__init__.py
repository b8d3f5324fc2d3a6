"""Offline work on dives: simulation, scoring, Monte Carlo, calibration and reports."""
