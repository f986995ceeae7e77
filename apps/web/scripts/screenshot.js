// `pnpm docs:screenshot`: takes the README's picture.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { buildPage, launch, typeLine, untilShown } from './browser.js';
import { withPalette } from './palette.js';

const path = fileURLToPath(new URL('../../../docs/workbench.png', import.meta.url));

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
  writeFileSync(path, await withPalette(page, await page.screenshot({ animations: 'disabled' })));
  console.log(`Wrote ${path}`);
} finally {
  await site.close();
}
