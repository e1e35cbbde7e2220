"""A database is a folder, and this package reads and writes what is in it.

manifest.json   what the database is about (manifest.py)
runs/           the run log, which is the only part that cannot be made again (run_log.py, log_files.py)
models/         the surrogate that was fitted to the runs (saved_model.py, fitting.py)
cube.nc         every output on the envelope's breakpoints (cube.py)
cases/          what the solver printed for cases that failed (recorder.py)
"""
