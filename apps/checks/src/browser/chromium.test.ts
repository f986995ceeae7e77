import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { GUEST_DEMO } from '@qom/machine';
import { chromium, type Browser, type Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { toJavaScript } from '../compiler.js';
import { findProgram } from '../programs.js';
import { bundle } from '../size/bundle.js';
import { publishedPackages } from '../workspace.js';
import * as inNode from './guest.js';

/** The page's own copy of the module, and every entry point. */
declare const inPage: typeof inNode & Record<string, object>;

const specifiers = publishedPackages().flatMap(({ entries }) => entries.map(({ specifier }) => specifier));

async function pageFiles(): Promise<Record<string, string>> {
  const { code } = await bundle(
    toJavaScript(readFileSync(new URL('guest.ts', import.meta.url), 'utf8')) +
      specifiers.map((specifier) => `export * as '${specifier}' from '${specifier}';`).join('\n'),
  );
  const html = '<!doctype html><title>QOM</title><script type="module" src="main.js"></script>';
  return {
    '/': html,
    '/with-wasm': html,
    '/main.js': "import * as bundle from './bundle.js'; globalThis.inPage = bundle;",
    '/bundle.js': code,
  };
}

describe('in Chromium, minified, on a page that forbids eval', () => {
  const server = createServer();
  let browser: Browser;
  let page: Page;

  beforeAll(async () => {
    const files = await pageFiles();
    server.on('request', ({ url = '' }, response) => {
      const type = url.endsWith('.js') ? 'text/javascript' : 'text/html';
      const headers = {
        'content-type': `${type}; charset=utf-8`,
        'content-security-policy': `default-src 'self'${url === '/with-wasm' ? " 'wasm-unsafe-eval'" : ''}`,
      };
      response.writeHead(url in files ? 200 : 404, headers).end(files[url]);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');

    browser = await chromium.launch({
      executablePath: process.env.CHROMIUM ?? findProgram('chromium', 'chromium-browser', 'google-chrome'),
      args: [
        '--disable-gpu',
        '--disable-quic',
        '--disable-background-networking',
        '--disable-component-update',
      ],
    });
    page = await browser.newPage();
    await page.goto(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
    expect(await page.pageErrors()).toEqual([]);
  });

  afterAll(async () => {
    await browser?.close();
    server.close();
  });

  it.each(specifiers)('%s has the exports that it has in Node', async (specifier) => {
    const names = await page.evaluate((name) => Object.keys(inPage[name]), specifier);
    expect(names.sort()).toEqual(Object.keys(await import(specifier)).sort());
  });

  it('the bundled guest boots, and ends in the same state as in Node', async () => {
    const outcome = await page.evaluate((input) => inPage.run(input, 10), GUEST_DEMO);
    expect(outcome.output).toMatch(/^Hello from the QOM guest.*Powering off/s);
    expect(outcome).toEqual(inNode.run(GUEST_DEMO, 10));
  });

  it('code is translated only if the policy allows WebAssembly, to the same effect', async () => {
    const permissive = await browser.newPage();
    await permissive.goto(`${page.url()}with-wasm`);
    const runIn = (where: Page) => where.evaluate((input) => inPage.runTranslated(input, 10), GUEST_DEMO);
    const [[interpreted, refused], [translated, status]] = [await runIn(page), await runIn(permissive)];
    await permissive.close();
    expect(refused.obstacle).toMatch(/refused to compile/);
    expect([status.obstacle, status.instructions > 0]).toEqual([undefined, true]);
    expect(translated).toEqual(interpreted);
  });

  it('the guest runs in the background', async () => {
    const outcome = await page.evaluate(() => inPage.runInBackground('sleep 50\npoweroff 3\n'));
    expect(outcome).toMatchObject({ status: 3, output: expect.stringContaining('Powering off') });
  });

  it('a snapshot that Node saved while the guest slept wakes and carries on', async () => {
    const { snapshot } = inNode.run('sleep 5000\n', 2);
    const input = 'uptime\npoweroff 7\n';
    const outcome = await page.evaluate((given) => inPage.run(given.input, 4, given.snapshot), {
      input,
      snapshot,
    });
    expect(outcome).toMatchObject({
      status: 7,
      output: expect.stringMatching(/^guest> uptime\s+Up 5\.\d+ s/),
    });
    expect(outcome).toEqual(inNode.run(input, 4, snapshot));
  });
});
