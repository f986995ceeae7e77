import { fileURLToPath } from 'node:url';
import { checkConformance, harness } from '@qom/devices/testing';
import { compileModule, linuxImages } from '@qom/linux';
import { Virt } from '@qom/machine';
import { formatHeader } from '@qom/monitor';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { CrcCard } from './crc-card.js';

const DRIVER = fileURLToPath(new URL('crc_card.c', import.meta.url));
const CRC = '/sys/bus/pci/devices/0000:00:01.0/crc';

const guest = harness(new Virt());
const card = guest.machine.plug(new CrcCard(), { id: 'card' });

beforeAll(async () => {
  const driver = compileModule(DRIVER, { 'crc-card.h': formatHeader(CrcCard) });
  guest.machine.boot(linuxImages({ 'crc_card.ko': driver }));
  expect(await guest.command('insmod /crc_card.ko')).toBe('');
  guest.save();
});
beforeEach(() => guest.restore());
afterAll(() => guest.dispose());

test('the driver has the card compute a CRC', async () => {
  expect(await guest.command(`echo -n 123456789 > ${CRC}; cat ${CRC}`)).toBe('cbf43926');
  expect(guest.log).toEqual([]);
});

test('it reports a failed DMA, and works again afterwards', async () => {
  guest.failDma(card);
  expect(await guest.command(`echo -n 123456789 > ${CRC}`)).toContain('Input/output error');
  expect(await guest.command(`cat ${CRC}`)).toBe('00000000');
  expect(await guest.command(`echo -n 123456789 > ${CRC}; cat ${CRC}`)).toBe('cbf43926');
});

test('it recovers from a lost interrupt', async () => {
  guest.loseInterrupt(card.irq);
  const output = await guest.command(`echo -n 123456789 > ${CRC}; cat ${CRC}`);
  expect(output).toMatch(/an interrupt was lost\ncbf43926$/);
});

test('it acknowledges the interrupt', async () => {
  guest.type(`echo a > ${CRC}\n`);
  await guest.waitForLine(card.intx);
  expect(card.status.done).toBe(true);
  await guest.waitForLine(card.intx, { level: false });
  expect(card.status.done).toBe(false);
});

test('the card never throws, resets fully and survives snapshots', () => {
  checkConformance(CrcCard);
});
