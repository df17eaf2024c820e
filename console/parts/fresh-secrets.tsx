// Secrets that were just generated. Only this page's memory holds them, until they are dismissed.
import { useEffect, useRef } from "preact/hooks";
import { store } from "../store.ts";
import type { Client } from "../types.ts";
import { toast } from "./toast.tsx";

const fresh = store<Client[]>([]);

const others = (clientId: string) => fresh.get().filter(({ id }) => id !== clientId);

export function revealSecret(client: Client): void {
  if (client.secret) fresh.set([client, ...others(client.id)]);
}

function Secret({ clientId, secret }: { clientId: string; secret: string }) {
  const text = useRef<HTMLElement>(null);
  useEffect(() => {
    const askFirst = (event: Event) => event.preventDefault();
    addEventListener("beforeunload", askFirst);
    scrollTo(0, 0);
    return () => removeEventListener("beforeunload", askFirst);
  }, []);
  const copy = () =>
    navigator.clipboard.writeText(secret).then(
      () => toast("The secret was copied."),
      () => getSelection()?.selectAllChildren(text.current!),
    );
  return (
    <section class="card secret" aria-label={`New secret of ${clientId}`}>
      <h2>Store the secret of {clientId} now</h2>
      <p>It cannot be shown again: the Worker keeps only its hash.</p>
      <div class="actions">
        <code ref={text}>{secret}</code>
        <button class="primary" onClick={copy}>
          Copy
        </button>
        <button onClick={() => fresh.set(others(clientId))}>I have stored it</button>
      </div>
    </section>
  );
}

/** On every screen, so that leaving the client's loses nothing. */
export function FreshSecrets() {
  return (
    <>
      {fresh.use().map(({ id, secret }) => (
        <Secret key={secret} clientId={id} secret={secret!} />
      ))}
    </>
  );
}
