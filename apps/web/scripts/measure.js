// Prints one figure of the workbench for `pnpm bench`: `node measure.js prompt|size|typing`.
/* global document, MutationObserver, requestAnimationFrame, window */
import { gzipSync } from 'node:zlib';
import { buildPage, launch, untilShown } from './browser.js';

/** Firmware that never sleeps: it counts down from 4,096, echoes a byte if there is one, and starts again. */
const BUSY_ECHO = [
  0x100002b7, //        lui  t0, 0x10000     the UART
  0x000013b7, // again: lui  t2, 1
  0xfff38393, // spin:  addi t2, t2, -1
  0xfe039ee3, //        bnez t2, spin
  0x0052c303, //        lbu  t1, 5(t0)
  0x00137313, //        andi t1, t1, 1
  0xfe0306e3, //        beqz t1, again
  0x0002c303, //        lbu  t1, 0(t0)
  0x00628023, //        sb   t1, 0(t0)
  0xfe1ff06f, //        j    again
];
const [LOADS, KEYS] = [7, 60];

const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor(share * values.length)];

/** In the page: notes when the prompt is first on the screen. */
function awaitPrompt() {
  window.prompted = new Promise((resolve) => {
    const isShown = () => document.querySelector('.xterm-rows')?.textContent.includes('guest>');
    new MutationObserver(() => isShown() && resolve(performance.now())).observe(document, {
      subtree: true,
      childList: true,
    });
  });
}

/** In the page: notes the time from each key until the frame after its echo is on the screen. */
function timeEchoes() {
  window.delays = [];
  const rows = document.querySelector('.xterm-rows');
  const pressed = [];
  let echoed = 0;
  document.addEventListener('keydown', (event) => pressed.push(event.timeStamp), true);
  new MutationObserver(() => {
    for (const count = rows.textContent.split('z').length - 1; echoed < count; echoed++) {
      const since = pressed[echoed];
      requestAnimationFrame(() => window.delays.push(performance.now() - since));
    }
  }).observe(rows, { subtree: true, childList: true });
}

const MEASURES = {
  /** Milliseconds from navigating to the prompt, with an empty cache. */
  async prompt(site) {
    const times = [];
    while (times.length < LOADS) {
      const page = await site.newPage();
      await page.addInitScript(awaitPrompt);
      // Chromium is still busy opening the window, which is no part of loading a page.
      await page.waitForTimeout(1000);
      await page.goto(site.url);
      times.push(await page.evaluate(() => window.prompted));
      await page.close();
    }
    return quantile(times, 0.5);
  },

  /** Gzipped kilobytes of all that the page and its worker fetch before the user does anything. */
  async size(site) {
    const page = await site.newPage();
    const urls = new Set();
    page.context().on('request', (request) => urls.add(request.url()));
    await page.goto(site.url);
    await untilShown(page, 'guest>');
    await page.locator('.diagram').waitFor();
    const bodies = await Promise.all([...urls].map(async (url) => (await fetch(url)).arrayBuffer()));
    return bodies.reduce((sum, body) => sum + gzipSync(body).length, 0) / 1000;
  },

  /** Milliseconds from a key to its echo, which 19 keys in 20 stay within. */
  async typing(site) {
    const page = await site.newPage();
    await page.goto(site.url);
    await untilShown(page, 'guest>');
    await page.getByRole('button', { name: 'Set up' }).click();
    const buffer = Buffer.from(Uint32Array.from(BUSY_ECHO).buffer);
    await page.getByLabel('Firmware file').setInputFiles({ name: 'busy.bin', mimeType: '', buffer });
    await page.getByRole('button', { name: 'Start' }).click();
    await page.getByRole('dialog').waitFor({ state: 'detached' });
    await page.getByRole('textbox', { name: "The guest's console" }).pressSequentially('ok');
    await untilShown(page, /^\s*ok\s*$/);
    await page.evaluate(timeEchoes);
    await page.keyboard.type('z'.repeat(KEYS), { delay: 83 });
    await page.waitForFunction((count) => window.delays.length === count, KEYS);
    return quantile(await page.evaluate(() => window.delays), 0.95);
  },
};

await buildPage();
const site = await launch();
try {
  console.log(await MEASURES[process.argv[2]](site));
} finally {
  await site.close();
}
