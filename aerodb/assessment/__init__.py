"""How far a database can be trusted: validation, the baseline, the mesh's error, and where to measure."""
