// Serves the built page and opens it in Chromium, for the tests, the benchmark and the screenshot.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright-core';
import { build, preview } from 'vite';

const root = fileURLToPath(new URL('..', import.meta.url));
/** The page is served from deep in a site, since it must work from any folder. */
const FOLDER = '/some/folder/';

/** Builds the page from the built packages. */
export async function buildPage() {
  await build({ root, mode: 'production', logLevel: 'error' });
}

function findChromium() {
  if (process.env.CHROMIUM) return process.env.CHROMIUM;
  const script = 'command -v chromium || command -v chromium-browser || command -v google-chrome || true';
  const found = execFileSync('sh', ['-c', script], { encoding: 'utf8' }).trim();
  if (!found) throw new Error('There is no chromium on the PATH. Install it, or name a browser in CHROMIUM.');
  return found;
}

/** Starts a server on loopback and a browser. `newPage` takes Playwright's options, and gives a blank page. */
export async function launch() {
  const executablePath = findChromium();
  const server = await preview({
    root,
    base: FOLDER,
    appType: 'mpa',
    logLevel: 'error',
    preview: { port: 0 },
  });
  const browser = await chromium.launch({
    executablePath,
    args: [
      '--disable-gpu',
      '--disable-lcd-text',
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
    ],
  });
  return {
    url: server.resolvedUrls.local[0],
    newPage: (options) => browser.newPage({ viewport: { width: 1366, height: 768 }, ...options }),
    async close() {
      await browser.close();
      await server.close();
    },
  };
}

/** The rows of the console that are on view. */
export const screenOf = (page) => page.locator('.xterm-rows');

/** Waits until the console shows a text, or something that matches. */
export const untilShown = (page, text) => screenOf(page).filter({ hasText: text }).waitFor();

/** Types a line in the console. */
export async function typeLine(page, line) {
  await page.getByRole('textbox', { name: "The guest's console" }).press('Shift');
  await page.keyboard.insertText(line);
  await page.keyboard.press('Enter');
}
