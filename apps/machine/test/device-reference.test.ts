import { expect, test } from 'vitest';
import { drive } from './support/process.js';
import { deviceReference } from './support/reference.js';

test('the device reference is what the schema gives', async () => {
  const { qmp } = await drive([]);
  const page = deviceReference(await qmp.execute('query-qom-schema'));
  await expect(page).toMatchFileSnapshot('../../../docs/device-reference.md');
});
