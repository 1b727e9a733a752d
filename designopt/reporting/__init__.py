"""Figures and pages. This part draws results and computes none."""
