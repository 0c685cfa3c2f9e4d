"""Solvers and algebra that the analyses share."""
