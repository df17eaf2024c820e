// The console's tasks, in a checkout.
import { chromiumForFile } from "../support/chromium.js";
import { edgeForFile } from "../support/fixtures.js";
import { Management } from "../support/management.js";
import { newFactorSecret } from "../support/credentials.js";
import { consoleForFile } from "./console-tab.js";
import { SETTINGS, testTasks } from "./console-tasks.js";

const edge = await edgeForFile({
  settings: { ...SETTINGS, BROWSER_SIGN_IN: "true", FACTOR_SECRET: newFactorSecret() },
});

testTasks({
  edge,
  root: await Management.signIn(edge),
  served: await consoleForFile(edge),
  browser: await chromiumForFile(),
});
