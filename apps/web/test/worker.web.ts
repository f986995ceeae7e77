// The worker's side alone, in this process: its bounds, and what it refuses.
import { readFileSync } from 'node:fs';
import { afterEach, describe, expect, it } from 'vitest';
import { LIMITS, WAVE_COLUMNS } from '../src/common/limits.js';
import type { Focus, News, Setup } from '../src/common/model.js';
import { Workbench } from '../src/worker/workbench.js';

const FOCUS: Focus = {
  selected: '/machine',
  view: 'trace',
  lines: [],
  window: { span: 1e6 },
  filter: { kinds: ['access', 'error'], text: '' },
};

const opened: Workbench[] = [];
afterEach(() => opened.splice(0).forEach((workbench) => workbench.pause()));

/** A machine that stands still. */
async function open(setup: Setup = { board: 'isapc' }) {
  const news: News[] = [];
  const workbench = new Workbench((each) => news.push(each));
  opened.push(workbench);
  await workbench.start(setup);
  workbench.begin();
  workbench.pause();
  const frame = (changes: Partial<Focus> = {}) => workbench.frame({ ...FOCUS, ...changes });
  const out = (port: number, value: number) => workbench.command(`o /b ${port} ${value}`);
  return { workbench, news, frame, out };
}

const SCRATCH = 0x3ff;

describe('the trace', () => {
  it('shows the newest events, and keeps an error through a flood of accesses', async () => {
    const { frame, out } = await open();
    frame();
    out(0x1234, 1);
    for (let i = 0; i <= LIMITS.traceKept; i++) out(SCRATCH, i % 2 ? 0xee : i % 200);
    expect(frame().trace).toHaveLength(LIMITS.traceShown);
    expect(frame({ filter: { kinds: ['error'], text: '' } }).trace).toMatchObject([
      { text: expect.stringContaining('0x1234') },
    ]);
    const zeros = frame({ filter: { kinds: ['access'], text: 'SCR ← 0x00' } }).trace;
    expect(zeros).toHaveLength(LIMITS.traceKept / 200);
  });

  it('folds repeats, and says so where it has left accesses out', async () => {
    const { frame, out } = await open();
    frame({ view: 'diagram' });
    for (let i = 0; i < LIMITS.traceUnseen + 50; i++) out(SCRATCH, 7);
    expect(frame().trace).toMatchObject([
      { count: LIMITS.traceUnseen },
      { text: expect.stringContaining('left out') },
    ]);
  });
});

describe('the waveform', () => {
  it('marks a pulse that takes no time, and draws no more than its share of lines', async () => {
    const { frame, out } = await open();
    const { lineIds } = frame({ view: 'waveform' });
    const lines = lineIds!.filter((id) => id.endsWith('/nRts'));
    frame({ lines });
    out(0x3fc, 2);
    out(0x3fc, 0);
    expect(frame({ view: 'waveform', lines }).waves!.rows[0].columns).toBe('x'.padEnd(WAVE_COLUMNS));
    expect(frame({ view: 'waveform', lines: lineIds }).waves!.rows).toHaveLength(LIMITS.waveLines);
  });
});

describe('the console', () => {
  it('sends one piece at a time, and loses nothing while the page is slow', async () => {
    const { workbench, news, out } = await open();
    const pieces = () =>
      news.flatMap((each) => (each.type === 'console' ? Buffer.from(each.bytes).toString() : []));
    for (const letter of 'abc') await out(0x3f8, letter.charCodeAt(0));
    expect(pieces()).toEqual(['a']);
    workbench.drawn();
    expect(pieces()).toEqual(['a', 'bc']);
  });
});

describe('a frame', () => {
  it.each(['virt', 'isapc', 'none'])(
    'can show every object and view of %s, which changes nothing',
    async (board) => {
      const { workbench, frame } = await open({ board });
      const before = Buffer.from(await workbench.save().arrayBuffer());
      for (const { path } of frame().tree!.toReversed())
        expect(frame({ selected: path }).detail?.path ?? '/machine').toBe(path);
      for (const view of ['diagram', 'memory', 'waveform', 'reset'] as const)
        expect(Object.keys(frame({ view }))).not.toEqual([]);
      expect(frame({ view: 'reset' })).toEqual({});
      expect(before.equals(Buffer.from(await workbench.save().arrayBuffer()))).toBe(true);
    },
  );
});

describe('a refused setup', () => {
  const huge = Object.defineProperty(new File([], 'huge.img'), 'size', { value: LIMITS.fileSize + 1 });
  it.each<[Partial<Setup>, RegExp]>([
    [{ options: 'ram-sise=1G' }, /Did you mean 'ram-size'/],
    [{ devices: 'nothing' }, /no device type 'nothing'/],
    [{ disk: huge }, /the limit is 1 GiB/],
    [{ disk: new File([Buffer.from('QFI\xfb\0\0\0\x03', 'latin1')], 'a.img') }, /'qcow2'/],
    [{ board: 'isapc', kernel: new File(['x'], 'Image') }, /runs no software/],
    [{ boardFiles: [new File(['extends: virt\nprats: {}'], 'b.yaml')] }, /b\.yaml:2/],
    [{ boardFiles: [new File(['extends: c.yaml'], 'b.yaml')] }, /'c\.yaml' is missing/],
  ])('%o names its cause, and leaves the machine as it was', async (changes, message) => {
    const { workbench, frame } = await open();
    frame();
    await expect(workbench.start({ board: 'virt', ...changes })).rejects.toThrow(message);
    expect(frame()).toEqual({});
  });
});

describe('a snapshot', () => {
  it('brings its own board, devices and wires', async () => {
    const devices = 'isa-serial,id=second,iobase=0x2f8,irq=3\nisa-debug-exit';
    const there = await open({ board: 'isapc', options: 'ram-size=4M', devices });
    there.workbench.command('qmp wire-add {"from": "second/serial/nRts", "to": "second/serial/nCts"}');
    const snapshot = new File([there.workbench.save()], 'pc.qom');
    const here = await open({ board: 'virt' });
    await here.workbench.open(snapshot);
    here.workbench.begin();
    const { tree } = here.frame();
    expect(tree!.map(({ path }) => path).sort()).toEqual(
      there
        .frame()
        .tree!.map(({ path }) => path)
        .sort(),
    );
    expect(tree!.map(({ type }) => type)).toContain('qom-wire');
  });

  it.each(['virt', 'isapc'])('of %s from the first release opens', async (board) => {
    const bytes = readFileSync(new URL(`../../machine/test/snapshots/${board}-v1.qom`, import.meta.url));
    const { workbench } = await open({ board: 'none' });
    expect(await workbench.open(new File([bytes], 'old.qom'))).toMatchObject({ setup: { board } });
  });

  it('asks for its disk, and opens once that is chosen', async () => {
    const disk = new File([new Uint8Array(4096)], 'disk.img');
    const snapshot = new File([(await open({ board: 'virt', disk })).workbench.save()], 'a.qom');
    await expect((await open()).workbench.open(snapshot)).rejects.toThrow(/Choose that image/);
    const { workbench } = await open({ board: 'virt', options: 'ram-size=16M', disk });
    expect(await workbench.open(snapshot)).toMatchObject({ setup: { board: 'virt' } });
  });
});
