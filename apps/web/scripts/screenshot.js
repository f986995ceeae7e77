// `pnpm docs:screenshot`: takes the README's picture.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { crc32, deflateSync, inflateSync } from 'node:zlib';
import { buildPage, launch, typeLine, untilShown } from './browser.js';

const path = fileURLToPath(new URL('../../../docs/workbench.png', import.meta.url));

function chunk(type, data) {
  const bytes = Buffer.concat([Buffer.alloc(4), Buffer.from(type), data, Buffer.alloc(4)]);
  bytes.writeUInt32BE(data.length);
  bytes.writeUInt32BE(crc32(bytes.subarray(4, -4)), bytes.length - 4);
  return bytes;
}

/** Chromium compresses a PNG for speed. This compresses the same pixels for size. */
function squeeze(png) {
  const [signatureAndHeader, pixels] = [png.subarray(0, 33), []];
  for (let at = signatureAndHeader.length; at < png.length; at += png.readUInt32BE(at) + 12)
    if (png.toString('latin1', at + 4, at + 8) === 'IDAT')
      pixels.push(png.subarray(at + 8, at + 8 + png.readUInt32BE(at)));
  const data = deflateSync(inflateSync(Buffer.concat(pixels)), { level: 9 });
  return Buffer.concat([signatureAndHeader, chunk('IDAT', data), chunk('IEND', Buffer.alloc(0))]);
}

await buildPage();
const site = await launch();
try {
  const page = await site.newPage({ viewport: { width: 1280, height: 720 }, colorScheme: 'light' });
  await page.goto(site.url);
  await page.getByRole('button', { name: 'Write a device' }).click();
  await page.getByRole('button', { name: 'Plug in', exact: true }).click();
  await page.getByRole('textbox', { name: 'period' }).fill('60000');
  await page.getByRole('tab', { name: 'Diagram' }).click();
  await typeLine(page, 'poke 0x4000000 0x13');
  await untilShown(page, /0x13\s*guest>/);
  await typeLine(page, 'peek 0x4000004');
  await untilShown(page, '0x00000003');
  await page.locator('.wire.high').first().waitFor({ state: 'attached' });
  writeFileSync(path, squeeze(await page.screenshot({ animations: 'disabled' })));
  console.log(`Wrote ${path}`);
} finally {
  await site.close();
}
