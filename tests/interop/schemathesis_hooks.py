"""Keeps a schemathesis run signed in, and records the status of every call."""

import collections
import json
import os

import requests
import schemathesis

RUN = json.loads(os.environ["EDGE_AUTH_RUN"])
ENDS_OWN_SESSION = {"logout", "changePassword", "endOwnSession", "endOwnSessions"}
TAKES_A_GRANT = {"generateToken", "refreshToken", "token"}
TAKES_A_TOKEN = {"revoke", "introspect"}
valid_cases = collections.Counter()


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


def make_real(case):
    """Puts in the credentials and ids that no generator can guess."""
    if operation_id(case) in TAKES_A_GRANT:
        case.body = dict(RUN["userSignIn"])
    elif operation_id(case) in TAKES_A_TOKEN:
        case.body = {**case.body, **RUN["introspector"]}
    elif operation_id(case) not in {"deleteUser", "deleteAdmin"}:
        for table, account in RUN["lasting"].items():
            if f"/{table}/{{id}}" in case.path:
                case.path_parameters["id"] = account


@schemathesis.hook
def before_call(ctx, case, kwargs):
    if case.meta and case.meta.generation.mode.is_positive:
        valid_cases[operation_id(case)] += 1
        if valid_cases[operation_id(case)] % 2 == 0:
            make_real(case)
    # Schemathesis reuses ids from earlier answers, the run's own among them.
    for name, value in (case.path_parameters or {}).items():
        if isinstance(value, str) and value in RUN["decoys"]:
            case.path_parameters[name] = RUN["decoys"][value]


@schemathesis.hook
def after_call(ctx, case, response):
    with open(RUN["callsFile"], "a", encoding="utf-8") as calls:
        print(operation_id(case), response.status_code, file=calls)
