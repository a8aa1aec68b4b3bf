"""Plots of Datasets."""
