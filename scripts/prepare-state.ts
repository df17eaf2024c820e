// Keys, migrations and seed in the default state, which plain `wrangler dev` uses too.
import { localState, prepareState } from "../cli/local/state.ts";
import { packagePath } from "../cli/project/package.ts";
import { loadProject } from "../cli/project/config.ts";

await prepareState(localState(await loadProject(packagePath("wrangler.toml"))));
