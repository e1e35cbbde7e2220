"""From the selected rows of a log to an estimate and a table: fitting, priors and anchoring."""
