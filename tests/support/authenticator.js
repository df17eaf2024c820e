// A passkey in software, whose answers a test can damage one part at a time.
import { createHash, generateKeyPairSync, randomBytes, sign } from "node:crypto";
import { isoCBOR } from "@simplewebauthn/server/helpers";

export const FLAGS = {
  present: 0x01,
  verified: 0x04,
  syncable: 0x08,
  synced: 0x10,
  credential: 0x40,
  extensions: 0x80,
};
const USUAL = FLAGS.present | FLAGS.verified;

const bytes = (text) => Buffer.from(text, "base64url");
const sha256 = (data) => createHash("sha256").update(data).digest();
const encode = (parts) =>
  Object.fromEntries(
    Object.entries(parts).map(([name, value]) => [name, value && Buffer.from(value).toString("base64url")]),
  );

const ALGORITHMS = {
  ES256: {
    pair: ["ec", { namedCurve: "P-256" }],
    hash: "sha256",
    cose: ({ x, y }) => [
      [1, 2],
      [3, -7],
      [-1, 1],
      [-2, bytes(x)],
      [-3, bytes(y)],
    ],
  },
  EdDSA: {
    pair: ["ed25519"],
    hash: null,
    cose: ({ x }) => [
      [1, 1],
      [3, -8],
      [-1, 6],
      [-2, bytes(x)],
    ],
  },
  RS256: {
    pair: ["rsa", { modulusLength: 2048 }],
    hash: "sha256",
    cose: ({ n, e }) => [
      [1, 3],
      [3, -257],
      [-1, bytes(n)],
      [-2, bytes(e)],
    ],
  },
  ES384: {
    pair: ["ec", { namedCurve: "P-384" }],
    hash: "sha384",
    cose: ({ x, y }) => [
      [1, 2],
      [3, -35],
      [-1, 2],
      [-2, bytes(x)],
      [-3, bytes(y)],
    ],
  },
};

/** What the passkey button of a page hands to the browser. */
export const optionsOn = (page) => JSON.parse(/data-passkey="([^"]*)"/.exec(page.text)[1].replaceAll("&quot;", '"'));

export class Passkey {
  id = randomBytes(20).toString("base64url");
  counter = 0;

  constructor(origin, algorithm = "ES256") {
    const { pair, hash, cose } = ALGORITHMS[algorithm];
    const { privateKey, publicKey } = generateKeyPairSync(...pair);
    Object.assign(this, {
      origin,
      hash,
      privateKey,
      publicKey: isoCBOR.encode(new Map(cose(publicKey.export({ format: "jwk" })))),
    });
  }

  /** `changes` may hold `client` (laid over the client data), `rpId`, `flags`, `counter` and `tail`. */
  create({ challenge, rp, user }, changes = {}) {
    this.userHandle = user.id;
    const id = bytes(this.id);
    const credential = Buffer.concat([Buffer.alloc(16), Buffer.from([id.length >> 8, id.length]), id, this.publicKey]);
    const authData = this.#data(
      { rpId: rp.id, counter: this.counter, ...changes, flags: (changes.flags ?? USUAL) | FLAGS.credential },
      credential,
    );
    const attestationObject = isoCBOR.encode(
      new Map([
        ["fmt", "none"],
        ["attStmt", new Map()],
        ["authData", authData],
      ]),
    );
    return this.#answer({ clientDataJSON: this.#client("webauthn.create", challenge, changes), attestationObject });
  }

  /** As `create`, and also `userHandle` and `signature`, a function of the right one. */
  get({ challenge, rpId }, { signature = (right) => right, userHandle = this.userHandle, ...changes } = {}) {
    const clientDataJSON = this.#client("webauthn.get", challenge, changes);
    const authenticatorData = this.#data({
      rpId,
      flags: USUAL,
      counter: changes.counter ?? ++this.counter,
      ...changes,
    });
    const signed = sign(this.hash, Buffer.concat([authenticatorData, sha256(clientDataJSON)]), this.privateKey);
    return this.#answer({
      clientDataJSON,
      authenticatorData,
      signature: signature(signed),
      userHandle: userHandle && bytes(userHandle),
    });
  }

  #client(type, challenge, { client }) {
    return Buffer.from(JSON.stringify({ type, challenge, origin: this.origin, crossOrigin: false, ...client }));
  }

  #data({ rpId, flags, counter, tail = [] }, credential = Buffer.alloc(0)) {
    const numbers = Buffer.from([flags, 0, 0, 0, 0]);
    numbers.writeUInt32BE(counter, 1);
    return Buffer.concat([sha256(rpId), numbers, credential, Buffer.from(tail)]);
  }

  #answer(parts) {
    return { id: this.id, rawId: this.id, type: "public-key", clientExtensionResults: {}, response: encode(parts) };
  }
}
