import { render } from "preact";
import { followLinks } from "./address.ts";
import { call, keepSecret } from "./api.ts";
import { Prose } from "./parts/text.tsx";
import { SessionContext } from "./session.ts";
import { Shell } from "./shell.tsx";
import type { ConsoleSession } from "./types.ts";

function StartScreen({ title, message, busy }: { title: string; message: string; busy?: boolean }) {
  return (
    <main class="doorstep" aria-busy={busy}>
      <img src="/icon.svg" alt="" width="44" height="44" />
      <h1>{title}</h1>
      <p role="status">
        <Prose text={message} />
      </p>
    </main>
  );
}

const root = document.getElementById("console")!;
// A new run's link, pasted into a tab of the same port, changes only the fragment.
addEventListener("hashchange", async () => (await keepSecret()) && location.reload());
followLinks();

render(<StartScreen title="edge-auth" message="Connecting…" busy />, root);
await keepSecret();
try {
  const session = await call<ConsoleSession>("GET", "/session");
  render(
    <SessionContext.Provider value={session}>
      <Shell />
    </SessionContext.Provider>,
    root,
  );
} catch (error) {
  render(<StartScreen title="The console is locked" message={(error as Error).message} />, root);
}
