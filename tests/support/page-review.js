// The checks that every page of ours passes, narrow and wide, light and dark.
import assert from "node:assert/strict";
import { join } from "node:path";
import axe from "axe-core";

// WCAG's reflow criterion asks for 320 pixels.
const VIEWPORTS = { narrow: { width: 320, height: 640 }, wide: { width: 1280, height: 800 } };
const RULE_TAGS = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa", "best-practice"];

/** What axe-core finds on the page, as lines of text. */
export async function axeFindings(page) {
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate((runOnly) => window.axe.run({ runOnly }), RULE_TAGS);
  return violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
}

/** Reviews what `page` shows. With EDGE_AUTH_SCREENSHOTS set to a folder, it also leaves four pictures there. */
export async function reviewPage(page, name) {
  const folder = process.env.EDGE_AUTH_SCREENSHOTS;
  const findings = [];
  for (const [width, viewport] of Object.entries(VIEWPORTS)) {
    await page.setViewportSize(viewport);
    for (const colorScheme of ["light", "dark"]) {
      await page.emulateMedia({ colorScheme });
      const look = `${name.replaceAll(/\W+/g, "-")}.${width}.${colorScheme}`;
      if (folder) await page.screenshot({ path: join(folder, `${look}.png`), fullPage: true, caret: "initial" });
      const overflows = await page.evaluate(() => document.documentElement.scrollWidth > innerWidth);
      const found = [...(await axeFindings(page)), ...(overflows ? ["it scrolls sideways"] : [])];
      findings.push(...found.map((finding) => `${look}: ${finding}`));
    }
  }
  assert.deepEqual(findings, []);
}
