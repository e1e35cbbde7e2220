"""What a solver inherits of aerodb's environment, which is changed while aerodb talks to Prefect."""

import os

SET_ASIDE = "AERODB_SET_ASIDE_"  # A variable that Prefect must not see waits under its name with this prefix.
LOGIN = "aerodb:"  # The password of each server that aerodb starts begins with this user's name.


def solver_environment() -> dict[str, str]:
    """Give the variables as the user set them, without the password that `aerodb worker` hands down."""
    variables = dict(os.environ)
    if variables.get("PREFECT_API_AUTH_STRING", "").startswith(LOGIN):
        del variables["PREFECT_API_AUTH_STRING"]  # A solver might print it into a log that is passed on.
    for name in [name for name in variables if name.startswith(SET_ASIDE)]:
        variables[name.removeprefix(SET_ASIDE)] = variables.pop(name)
    return variables
