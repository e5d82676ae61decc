"""Render templates with real Jinja2, set up as the Python authorizer sets it up.

Reads {"token": ..., "templates": [...]} and prints each output, or null where Jinja2 raises.
"""

import datetime
import importlib
import json
import os
import sys
import time
import warnings

import jinja2


def render(environment: jinja2.Environment, source: str, token: object) -> str | None:
    try:
        return environment.from_string(source).render(
            token=token, datetime=datetime.datetime, import_module=importlib.import_module
        )
    except (jinja2.TemplateError, TypeError, ValueError, LookupError, ArithmeticError):
        return None


def main() -> None:
    os.environ["TZ"] = "UTC"
    time.tzset()
    warnings.simplefilter("ignore", FutureWarning)
    job = json.load(sys.stdin)
    environment = jinja2.Environment(trim_blocks=True, extensions=["jinja2.ext.loopcontrols"])
    json.dump([render(environment, source, job["token"]) for source in job["templates"]], sys.stdout)


if __name__ == "__main__":
    main()
