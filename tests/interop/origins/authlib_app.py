"""A Flask app that signs people in with Authlib, set up from the discovery document alone."""

import os

from authlib.integrations.base_client import OAuthError
from authlib.integrations.flask_client import OAuth
from flask import Flask, session, url_for
from waitress import create_server

app = Flask(__name__)
app.secret_key = os.urandom(32)
edge = OAuth(app).register(
    "edge",
    client_id=os.environ["CLIENT_ID"],
    client_secret=os.environ["CLIENT_SECRET"],
    server_metadata_url=os.environ["ISSUER"] + "/.well-known/openid-configuration",
    client_kwargs={"scope": "openid profile email api", "code_challenge_method": os.environ["PKCE"] or None},
)
tokens = {}


@app.get("/login")
def login():
    return edge.authorize_redirect(url_for("callback", _external=True))


@app.get("/callback")
def callback():
    token = edge.authorize_access_token()
    session["sub"] = token["userinfo"]["sub"]
    tokens[session["sub"]] = token
    return {"id_token": token["userinfo"], "userinfo": edge.userinfo(token=token)}


@app.get("/refresh")
def refresh():
    old = tokens[session["sub"]]
    new = tokens[session["sub"]] = edge.fetch_access_token(grant_type="refresh_token", refresh_token=old["refresh_token"])
    answer = edge.get(os.environ["ISSUER"] + "/api/notes", token=new)
    return {"rotated": new["refresh_token"] != old["refresh_token"], "api": answer.status_code}


@app.get("/logout")
def logout():
    return edge.logout_redirect(url_for("goodbye", _external=True), id_token_hint=tokens[session["sub"]]["id_token"])


@app.get("/goodbye")
def goodbye():
    edge.validate_logout_response()
    return {"signed_out": True}


@app.errorhandler(OAuthError)
def refused(error):
    return {"error": error.error}


server = create_server(app, host="127.0.0.1", port=0)
print(f"http://127.0.0.1:{server.effective_port}/", flush=True)
server.run()
