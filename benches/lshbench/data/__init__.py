"""Recipes that make each data set and its exact answers, without any of our Rust code."""
