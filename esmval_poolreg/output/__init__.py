"""Datasets in; plots, text and HTML out. Labels are always text, never markup."""
