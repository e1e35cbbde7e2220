"""Anchors a source to a few better values, such as a solver to a tunnel."""
