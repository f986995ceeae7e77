// One page serves all of these, in order, as it would one visitor.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ext2Root, initramfs, kernel } from '@qom/linux';
import { afterAll, describe, expect, it } from 'vitest';
import { file, useWorkbench } from './support.js';

const COMMAND = fileURLToPath(new URL('../../machine/bin/qom-machine.js', import.meta.url));
const user = useWorkbench();
const folder = mkdtempSync(join(tmpdir(), 'qom-web-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** Runs the command with its monitor on standard input. */
const command = (args: string, input: string): string =>
  execFileSync(process.execPath, [COMMAND, ...`${args} -S -monitor stdio`.split(' ')], {
    input: `${input}\nquit\n`,
    cwd: folder,
    encoding: 'utf8',
  });

const device = ({
  description = 'Adds',
  more = '',
  hook = 'this.total.value += this.input.value * this.gain;',
} = {}) =>
  `import { defineDevice, SysBusDevice, t } from '@qom/devices';
interface Unused {
  gone: number;
}
export class Summer extends defineDevice(SysBusDevice, {
  name: 'summer',
  description: ${JSON.stringify(description)},
  properties: { gain: { type: t.uint8, default: 1, access: 'writable', description: 'A factor' } },
  registers: {
    input: { offset: 0, size: 4, fields: { low: { bit: 0, width: 4 }, high: { bit: 4, width: 4 } } },
    total: { offset: 4, size: 4 },${more}
  },
  regions: { registers: { size: 12 } },
}) {
  onInputWrite(): void {
    ${hook}
  }
}`;

const view = (name: string) => user.page.getByRole('tabpanel', { name });

describe('the machine', () => {
  it('takes a typed command, which lights up the UART', async () => {
    await user.register('lsr').waitFor();
    await user.page.keyboard.type('echo typed\n');
    await user.shown(/echo typed\s*typed/);
    await user.register('lsr').getByTitle('dataReady').locator('.flash').waitFor({ state: 'attached' });
  });

  it('completes and runs a line of the monitor', async () => {
    await user.tab('Monitor');
    const line = user.page.getByLabel('Monitor command');
    await line.fill('info sta');
    await line.press('Tab');
    await expect.poll(() => line.inputValue()).toBe('info status ');
    await user.monitor('info status', 'VM status: running');
  });

  it('pauses, steps one instruction and runs on', async () => {
    const readout = user.page.locator('.readout');
    await user.button('Pause').click();
    await user.button('Reset').click();
    await user.sees(readout, /Paused.*pc 0x1000$/);
    await user.button('Step').click();
    await user.sees(readout, /pc 0x1004$/);
    await user.button('Run').click();
    await user.echoes('again');
  });

  it('shows that reset phase by phase, the memory map, and a guest error in the trace', async () => {
    await user.tab('Reset');
    await user.sees(user.page.getByRole('group', { name: 'Enter phase' }), /uart\/serial.*lcr 0x3 → 0x0/);
    await user.tab('Memory map');
    await user.sees(view('Memory map').getByRole('row'), /0x0*80000000.*128 MiB\s*RAM/);
    await user.type('peek 0x5000000');
    await user.tab('Trace');
    await user.page.getByLabel('Filter the trace').fill('0x5000000');
    await expect
      .poll(() => view('Trace').locator('.event').allInnerTexts())
      .toEqual(['Nothing answers a 4-byte read at 0x5000000 in memory']);
    await user.page.getByLabel('Filter the trace').fill('');
  });

  it('can be worked by keyboard, which the console does not trap', async () => {
    const { keyboard } = user.page;
    await user.page.getByRole('textbox', { name: "The guest's console" }).focus();
    for (const key of ['Escape', 'Tab', 'Enter']) await keyboard.press(key);
    await user.shown('Reset the machine');
    await user.page.getByRole('treeitem', { selected: true }).focus();
    await keyboard.press('ArrowDown');
    await user.page.getByRole('heading', { name: '/machine/rtc' }).waitFor();
    await user.page.getByRole('tab', { name: 'Trace' }).press('Home');
    await view('Diagram')
      .getByRole('button', { name: /^\/machine\/plic/ })
      .press('Enter');
    await user.page.getByRole('heading', { name: '/machine/plic' }).waitFor();
  });
});

describe('the editor', () => {
  it('plugs in a device, whose register changes when the guest pokes it', async () => {
    await user.plugIn(device());
    await user.sees(user.register('total'), '0x00000000');
    await user.type('poke 0x4000000 0x25');
    await user.sees(user.register('total'), '0x00000025');
    await user.sees(user.register('input'), /high 7:4 2\s*low 3:0 5/);
  });

  it('edits its property, and explains a value that is refused', async () => {
    const gain = user.page.getByRole('textbox', { name: 'gain' });
    await gain.fill('256');
    await gain.press('Enter');
    await user.alert('from 0 to 255');
    await gain.fill('0x10');
    await gain.press('Enter');
    await user.type('poke 0x4000000 0x20');
    await user.sees(user.register('total'), '0x00000225');
  });

  it.each([
    ['syntax', { hook: 'let = = 1;' }, /Line 16/],
    ['a name that is declared twice', { hook: 'let a; let a;' }, /Line 16.*already been declared/],
    ['a declaration', { more: '\n    odd: { offset: 8, size: 3 },' }, /Line 12.*'odd'/],
  ])('points at the line of a mistake in %s, and leaves the machine running', async (_, changes, outcome) => {
    await user.plugIn(device(changes));
    await user.outcome(outcome);
    await user.page.locator('.cm-lint-marker-error').waitFor();
    await user.sees(user.register('total'), '0x00000225');
  });

  it('points at the line that throws, in the conformance check and under the guest', async () => {
    await user.write(device({ hook: "throw new Error('Boom');" }));
    await user.button('Check').click();
    await user.outcome(/Line 16.*random accesses never throw: Boom/s);
    await user.button('Plug in').click();
    await user.outcome('Plugged in');
    await user.type('poke 0x4000000 1');
    await user.alert('The machine is paused: Boom');
    await user.outcome(/Line 16.*Boom/);
  });

  it('shows markup in names, descriptions, errors and output as text', async () => {
    const markup = '<img src=x onerror=alert(1)>';
    const more = `\n    third: { offset: 8, fields: { '${markup}': 0 }, description: '${markup}' },`;
    await user.plugIn(device({ description: markup, more, hook: `this.guestError('${markup}');` }));
    await user.sees(user.page.locator('.identity'), markup);
    await user.sees(user.register('third').getByRole('listitem'), markup);
    await user.type('poke 0x4000000 1');
    await user.type(`echo ${markup}`);
    await user.shown(markup);
    await user.monitor('info log', markup);
    await user.tab('Trace');
    await user.page.getByLabel('Filter the trace').fill('summer');
    await user.sees(view('Trace'), markup);
    await user.page.getByLabel('Snapshot file').setInputFiles(file(markup, 'junk'));
    await user.alert(markup);
    expect(await user.page.locator('img:not(.masthead > img)').count()).toBe(0);
  });

  it('stops an endless loop, in the check and in the machine, and keeps the text through a reload', async () => {
    await user.write(device({ hook: 'for (;;); // forever' }));
    await user.button('Check').click();
    await user.button('Stop the check').click();
    await user.button('Plug in').click();
    await user.outcome('Plugged in');
    await user.type('poke 0x4000000 1');
    await user.button('Stop it').click();
    await user.sees(user.page.getByLabel('Notices'), 'without your device');
    await user.echoes('alive');
    await user.reload();
    await user.tab('Editor');
    const saved = user.page.waitForEvent('download');
    await user.button('Download as a plug-in').click();
    expect(readFileSync(await (await saved).path(), 'utf8')).toBe(device({ hook: 'for (;;); // forever' }));
    await user.button("Go back to the example's text").click();
  });

  it.each([
    ['Smallest device', /0x0000002a/],
    ['PCI card with DMA', /peek 0x40000004\s*0x00000[1-9a-f]/],
    ['I2C sensor', /peek 0x4100003 1\s*0x2a/],
    ['Blinking lamp', /peek 0x4000008\s*0x0+[1-9a-f]/],
  ])("has the example '%s', which conforms and does what its comment says", async (label, answer) => {
    await user.page.getByLabel('Example', { exact: true }).selectOption({ label });
    await user.button('Check').click();
    await user.outcome('conforms');
    await user.button('Plug in').click();
    await user.outcome('Plugged in');
    const commands = user.page.getByRole('group', { name: 'Commands to try' }).getByRole('button');
    for (const each of await commands.all()) await each.dispatchEvent('click');
    await user.shown(answer);
  });

  it("draws that device's wire high, and its lamp in the waveform", async () => {
    await user.tab('Diagram');
    await user.sees(user.page.locator('.wire.high'), 'blinker/irq → source[12]: high');
    await user.tab('Waveform');
    await user.page.getByRole('img', { name: /blinker\/lamp changes in ([3-9]|\d\d+) places/ }).waitFor();
  });
});

describe('accessibility', () => {
  it.each([
    ['light', ['Diagram', 'Editor', 'Trace']],
    ['dark', ['Editor', 'Memory map', 'Waveform', 'Reset']],
  ] as const)('has no serious finding of axe in the %s theme', async (colorScheme, views) => {
    await user.page.emulateMedia({ colorScheme });
    if (colorScheme === 'light') await user.button('Pause').click();
    else await user.tab('Monitor');
    for (const name of views) {
      await user.tab(name);
      if (name === 'Reset') await user.button('Cold reset').click();
      await view(name).locator('.diagram, .cm-editor, table, .waves, .phases').first().waitFor();
      expect(await user.findings(), name).toEqual([]);
    }
  });

  it('has none at the width of a phone either, where nothing sticks out', async () => {
    await user.page.setViewportSize({ width: 360, height: 740 });
    for (const name of ['Console', 'Objects', 'Inspector', 'Views']) {
      await user.page.getByRole('navigation').getByRole('button', { name }).click();
      expect(await user.page.evaluate('document.documentElement.scrollWidth'), name).toBe(360);
    }
    expect(await user.findings()).toEqual([]);
    await user.button('Set up').click();
    expect(await user.findings()).toEqual([]);
    await user.page.setViewportSize({ width: 1366, height: 768 });
    await user.reload();
  });
});

describe('files', () => {
  it('gives a message for a bad one, and leaves the machine running', async () => {
    await user.echoes('before');
    await user.page.getByLabel('Snapshot file').setInputFiles(file('notes.txt', 'Nothing like a snapshot'));
    await user.alert("Cannot open 'notes.txt'. This is not a snapshot");
    await user.setUp({ Kernel: file('cut.elf', '\x7fELF\x02\x01') });
    await user.alert("'cut.elf'");
    await user.button('Cancel').click();
    await user.echoes('after');
    await user.shown('echo before');
  });

  it("restores the command's snapshot of another machine, and saves one that the command opens", async () => {
    const machine =
      '-M virt -m 32 -smp 2 -device i2c-ocores,addr=0x4000000 -device tmp105,id=heat,address=0x48';
    command(machine, 'qom-set heat temperature 21500\nsavevm there.qom');
    await user.page.getByLabel('Snapshot file').setInputFiles(join(folder, 'there.qom'));
    await user.page.getByRole('treeitem', { name: /^hart1/ }).waitFor();
    await user.monitor('qom-get heat temperature', '21500');
    await user.type('poke 0x80100000 0xfeedf00d');
    await user.echoes('poked');
    const saved = user.page.waitForEvent('download');
    await user.button('Save snapshot').click();
    await (await saved).saveAs(join(folder, 'back.qom'));
    expect(command(`${machine} -incoming file:back.qom`, 'xp /1wx 0x80100000')).toContain('0xfeedf00d');
  });

  it('opens a board file with the one that it extends, and then another board', async () => {
    const base = file(
      'base.yaml',
      'extends: virt\nparts: { clock: { type: goldfish_rtc, addr: 0x4000000 } }',
    );
    const board = file('mine.json', '{ "name": "mine", "extends": "common/base.yaml" }');
    await user.reload();
    await user.setUp({ 'Board file': [base, board] });
    await user.started();
    await user.type('devices');
    await user.shown('rtc@4000000');
    await user.page.getByLabel('Board', { exact: true }).selectOption('isapc');
    await user.button('o /b 0x3f8 65').click();
    await user.tab('Console');
    await user.shown(/^\s*A\s*$/);
    await user.page.getByLabel('Board', { exact: true }).selectOption('virt');
    await user.shown('guest>');
  });

  it('boots Linux from a kernel and an initrd, and reads a disk', async () => {
    const disk = join(folder, 'disk.img');
    ext2Root(disk, { greeting: Buffer.from('Hello from the disk\n') });
    await user.setUp(
      { Kernel: kernel().image, Initrd: initramfs(), Disk: disk },
      { 'Command line': 'quiet' },
    );
    await user.shown(/Linux is up.*#/);
    await user.type('mkdir /disk; mount -t ext2 /dev/vda /disk; cat /disk/greeting');
    await user.shown('Hello from the disk');
    await user.type('poweroff');
    await user.sees(user.page.locator('.readout'), 'Powered off');
  });
});
