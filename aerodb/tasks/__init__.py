"""A thin Prefect task for each kind of work in a campaign: mesh, solve, fit, report and export.

None is cached and none keeps a result, because the database's run log is the only state.
"""
