// Python's requests, which writes a Basic header in Latin-1.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { test } from "node:test";
import { promisify } from "node:util";
import { USER } from "../support/client.js";
import { edgeForFile } from "../support/fixtures.js";
import { Management } from "../support/management.js";

const PROGRAM = `
import json, sys, requests

url, client_id, secret, username, password = json.loads(sys.argv[1])
session = requests.Session()
session.trust_env = False

def post(path, **data):
    response = session.post(url + path, data=data, auth=(client_id, secret))
    response.raise_for_status()
    return response.json()

def visit(tokens):
    return session.get(url + "/users/1", headers={"Authorization": "Bearer " + tokens["access_token"]}).status_code

first = post("/oauth/token", grant_type="password", username=username, password=password)
second = post("/oauth/token", grant_type="refresh_token", refresh_token=first["refresh_token"])
print(json.dumps([visit(second), post("/oauth/revoke", token=second["refresh_token"]), visit(second)]))
`;

const edge = await edgeForFile();
const root = await Management.signIn(edge);

for (const secret of ["pässword", "a+b:c% ÿ and more"]) {
  test(`requests signs in, refreshes and revokes with the secret ${secret}`, async () => {
    const { id } = await root.newClient({ signs_in: "user", secret });
    const input = JSON.stringify([edge.url, id, secret, USER.username, USER.password]);
    const { stdout } = await promisify(execFile)("python3", ["-c", PROGRAM, input]);
    assert.deepEqual(JSON.parse(stdout), [200, {}, 401]);
  });
}
