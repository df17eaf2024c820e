// A secret that was just generated. Only this page's memory holds it, until it is dismissed.
import { useEffect, useRef } from "preact/hooks";
import { toast } from "../parts/toast.tsx";
import { store } from "../store.ts";
import type { Client } from "../types.ts";

const fresh = store<Client | undefined>(undefined);

export const revealSecret = fresh.set;

function Secret({ secret }: { secret: string }) {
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
    <section class="card secret" aria-label="New secret">
      <h2>Store this secret now</h2>
      <p>It cannot be shown again: the Worker keeps only its hash.</p>
      <div class="actions">
        <code ref={text}>{secret}</code>
        <button class="primary" onClick={copy}>
          Copy
        </button>
        <button onClick={() => fresh.set(undefined)}>I have stored it</button>
      </div>
    </section>
  );
}

export function FreshSecret({ clientId }: { clientId: string }) {
  const client = fresh.use();
  return client?.id === clientId && client.secret ? <Secret key={client.secret} secret={client.secret} /> : null;
}
