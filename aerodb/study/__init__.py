"""The vocabulary: axes, envelopes, cases, results and the study file."""
