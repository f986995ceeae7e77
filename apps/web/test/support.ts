import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { AxeResults } from 'axe-core';
import type { BrowserContextOptions, Locator, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { launch, screenOf, typeLine, untilShown } from '../scripts/browser.js';

const AXE = createRequire(import.meta.url).resolve('axe-core/axe.min.js');

/** A file to choose, by its contents. */
export const file = (name: string, contents: string | Uint8Array) => ({
  name,
  mimeType: 'application/octet-stream',
  buffer: Buffer.from(contents),
});

type Files = Parameters<Locator['setInputFiles']>[0];

/** The page, as a user works it. */
export class User {
  page!: Page;

  button = (name: string): Locator => this.page.getByRole('button', { name, exact: true });
  tab = (name: string): Promise<void> => this.page.getByRole('tab', { name }).click();
  register = (name: string): Locator =>
    this.page.getByRole('group', { name: `Register ${name}`, exact: true });
  alert = (text: string | RegExp): Promise<void> => this.sees(this.page.getByRole('alert'), text);
  outcome = (text: string | RegExp): Promise<void> => this.sees(this.page.getByLabel('Outcome'), text);
  shown = (text: string | RegExp): Promise<void> => this.sees(screenOf(this.page), text);
  type = (line: string): Promise<void> => typeLine(this.page, line);

  /** Waits until an element has a text. If it never does, the error says what it has. */
  async sees(element: Locator, text: string | RegExp): Promise<void> {
    await element
      .filter({ hasText: text })
      .first()
      .waitFor({ state: 'attached' })
      .catch(async (cause) => {
        throw new Error(`Expected ${text} in ${JSON.stringify(await element.allInnerTexts())}`, { cause });
      });
  }

  /** Shows that the bundled guest still answers. */
  async echoes(word: string): Promise<void> {
    await this.type(`echo ${word}`);
    await this.shown(new RegExp(`echo ${word}\\s*${word}`));
  }

  /** Runs a line in the monitor, waits for its answer, and goes back to the console. */
  async monitor(line: string, answer: string | RegExp): Promise<void> {
    await this.tab('Monitor');
    await this.page.getByLabel('Monitor command').fill(line);
    await this.page.keyboard.press('Enter');
    await this.sees(this.page.getByRole('log'), answer);
    await this.tab('Console');
  }

  /** Replaces the editor's text. */
  async write(source: string): Promise<void> {
    await this.tab('Editor');
    await this.page.getByLabel("Your device's TypeScript").focus();
    await this.page.keyboard.press('ControlOrMeta+a');
    await this.page.keyboard.insertText(source);
  }

  async plugIn(source: string): Promise<void> {
    await this.write(source);
    await this.button('Plug in').click();
  }

  /** Fills in the set-up form, by the labels of its fields, and submits it. */
  async setUp(files: Record<string, Files>, texts: Record<string, string> = {}): Promise<void> {
    await this.button('Set up').click();
    for (const [label, each] of Object.entries(files))
      await this.page.getByLabel(`${label} file`).setInputFiles(each);
    for (const [name, text] of Object.entries(texts))
      await this.page.getByRole('textbox', { name }).fill(text);
    await this.button('Start').click();
  }

  /** Waits for the set-up form to close, as it does once the machine has started. */
  started = (): Promise<void> => this.page.getByRole('dialog').waitFor({ state: 'detached' });

  async reload(): Promise<void> {
    await this.page.reload();
    await untilShown(this.page, 'guest>');
  }

  /** What axe finds that is serious or worse. */
  async findings(): Promise<string[]> {
    if (!(await this.page.evaluate("'axe' in window"))) await this.page.evaluate(readFileSync(AXE, 'utf8'));
    const { violations } = await this.page.evaluate<AxeResults>("axe.run({ resultTypes: ['violations'] })");
    return violations
      .filter(({ impact }) => impact === 'serious' || impact === 'critical')
      .flatMap(({ id, nodes }) =>
        nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`),
      );
  }
}

/** Opens the built page once for a file's tests. Each fails if the page throws, or asks for anything that is not its own. */
export function useWorkbench(options?: BrowserContextOptions): User {
  const user = new User();
  const faults: string[] = [];
  let site: Awaited<ReturnType<typeof launch>>;
  beforeAll(async () => {
    site = await launch();
    const page = (user.page = await site.newPage(options));
    page.setDefaultTimeout(90_000);
    page.on('pageerror', (error) => faults.push(String(error.stack)));
    page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
    page.context().on('request', (request) => {
      const url = request.url();
      if (!url.startsWith(site.url) && !/^(blob|data):/.test(url)) faults.push(`It fetched ${url}`);
    });
    await page.goto(site.url);
    await untilShown(page, 'guest>');
  });
  afterEach(() => expect(faults.splice(0)).toEqual([]));
  afterAll(() => site?.close());
  return user;
}
