"""A Flask app behind the Python example. Answers every request with its caller."""

import json
import os

from flask import Flask, request
from waitress import create_server

from edge_auth import EdgeAuth

app = Flask(__name__)


@app.before_request
def answer():
    wanted = request.headers.get("X-Answer-Cache-Control")
    return request.environ["edge_auth.caller"], {"cache-control": wanted} if wanted else {}


app.wsgi_app = EdgeAuth(app.wsgi_app, json.loads(os.environ["ORIGIN_SECRETS"]))

if __name__ == "__main__":
    server = create_server(app, host="127.0.0.1", port=0)
    print(f"http://127.0.0.1:{server.effective_port}", flush=True)
    server.run()
