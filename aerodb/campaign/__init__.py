"""The plan of a study, and the stages that carry it out. Nothing here knows of Prefect."""
