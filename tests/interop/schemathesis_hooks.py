"""Keeps a schemathesis run signed in, and records the status of every call."""

import json
import os

import requests
import schemathesis

RUN = json.loads(os.environ["EDGE_AUTH_RUN"])
ENDS_OWN_SESSION = {"logout", "changePassword", "endOwnSession", "endOwnSessions"}


def operation_id(case):
    return case.operation.definition.raw["operationId"]


@schemathesis.auth(refresh_interval=None)
class Bearer:
    def get(self, case, ctx):
        if operation_id(case) not in ENDS_OWN_SESSION:
            return RUN["token"]
        answer = requests.post(RUN["url"] + "/oauth/token", data=RUN["userSignIn"], timeout=60)
        answer.raise_for_status()
        return answer.json()["access_token"]

    def set(self, case, data, ctx):
        case.headers["Authorization"] = f"Bearer {data}"


@schemathesis.hook
def before_call(ctx, case, kwargs):
    # Schemathesis reuses ids from earlier answers, the run's own among them.
    for name, value in (case.path_parameters or {}).items():
        if isinstance(value, str) and value in RUN["decoys"]:
            case.path_parameters[name] = RUN["decoys"][value]


@schemathesis.hook
def after_call(ctx, case, response):
    with open(RUN["callsFile"], "a", encoding="utf-8") as calls:
        print(operation_id(case), response.status_code, file=calls)
