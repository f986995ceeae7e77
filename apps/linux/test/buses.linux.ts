import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { NullChardev } from '@qom/devices';
import { harness } from '@qom/devices/testing';
import { compileModule, linuxImages } from '@qom/linux';
import { Virt } from '@qom/machine';
import { Edu, PciSerial } from '@qom/pci';
import { expect, test } from 'vitest';
import { Linux, scratch, words } from './support.js';

const near = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

const PCI = '/sys/bus/pci/devices/0000:00';
const I2C = '/sys/bus/i2c/devices';

test('our edu driver does DMA and takes a shared interrupt, and Linux writes to pci-serial', async () => {
  using guest = harness(new Virt());
  const { machine } = guest;
  const [dmaMask, chardev] = [0xffff_ffffn, new NullChardev()];
  machine.plug(new Edu({ dmaMask }));
  machine.plug(new Edu({ dmaMask, addr: '5.0', multifunction: true }));
  machine.plug(new PciSerial({ addr: '5.3', chardev }));
  // Linux numbers the card's port before the board's.
  machine.boot(linuxImages({ 'edu.ko': compileModule(near('edu.c')) }, 'quiet console=ttyS1'));
  const interrupts = async (): Promise<number> =>
    Number(/(\d+) +SiFive PLIC +33 .*edu, edu/.exec(await guest.command('cat /proc/interrupts'))![1]);
  expect(await guest.command('insmod /edu.ko')).toBe('');
  const before = await interrupts();
  await guest.command(`echo one > ${PCI}:01.0/buffer; echo another > ${PCI}:05.0/buffer`);
  expect(await guest.command(`cat ${PCI}:01.0/buffer ${PCI}:05.0/buffer`)).toBe('one\nanother');
  expect(await guest.command(`echo 12 > ${PCI}:05.0/factorial; cat ${PCI}:05.0/factorial`)).toBe('479001600');
  expect((await interrupts()) - before).toBe(5);

  await guest.command('echo More than the sixteen bytes of its FIFO > /dev/ttyS0');
  expect(guest.output(chardev)).toBe('More than the sixteen bytes of its FIFO\n');
});

test('lm75 reads a temperature that QMP sets, and at24 reads and writes EEPROMs', async () => {
  const path = scratch();
  writeFileSync(path('eeprom'), 'From the host\n'.padEnd(4096, '.'));
  // The second controller has no interrupt, so its driver polls.
  const linux = await Linux.boot(
    words`-qmp unix:${path('qmp')},server=on,wait=off -drive if=none,id=image,format=raw,file=${path('eeprom')}
      -device i2c-ocores,id=first,addr=0x4000000,irq=12 -device i2c-ocores,id=second,addr=0x4001000,regshift=2
      -device tmp105,bus=first/i2c,id=sensor,temperature=21500
      -device at24c-eeprom,bus=first/i2c,address=0x51,rom-size=4096,drive=image
      -device at24c-eeprom,bus=second/i2c`,
  );
  const sensor = `${I2C}/*-0048/hwmon/hwmon0`;
  expect(await linux.run(`cat ${sensor}/temp1_input ${sensor}/temp1_max`)).toBe('21500\n80000\n');
  const qmp = await linux.qmp(path('qmp'));
  await qmp.execute('qom-set', { path: 'sensor', property: 'temperature', value: -7250 });
  expect(await linux.run(`cat ${sensor}/temp1_input`)).toBe('-7250\n');

  const [large, small] = [`${I2C}/0-0051/eeprom`, `${I2C}/1-0050/eeprom`];
  const text = 'Longer than a page of either chip, which is 32 bytes';
  await linux.run(`dd if=${large} of=/tmp/read bs=14 count=1`);
  expect(await linux.run('cat /tmp/read')).toBe('From the host\n');
  await linux.run(`echo '${text}' > ${large}; echo '${text}' > ${small}`);
  await linux.run(`dd if=${small} of=/tmp/read bs=${text.length + 1} count=1`);
  expect(await linux.run('cat /tmp/read')).toBe(`${text}\n`);
  expect(await qmp.execute('human-monitor-command', { 'command-line': 'info log' })).toBe('');
  await linux.powerOff();
  expect(readFileSync(path('eeprom'), 'utf8')).toBe(`${text}\n`.padEnd(4096, '.'));
});
