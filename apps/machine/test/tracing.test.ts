import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { drive, run, scratch, words } from './support/process.js';
import { changes, EXPECTED, record } from './support/waveform.js';

const SCRIPT = 'clock_step 1500\noutb 0x2fc 8\noutb 0x2f9 2\ninb 0x3ff\ninb 0x1234\nreadl 0x40000000\n';

async function traced(args: string[]): Promise<string[]> {
  const { stderr } = await run(
    [...args, ...words`-serial null -device isa-serial,id=com2,index=1 -qtest stdio`],
    SCRIPT,
  );
  return stderr.split('\n').slice(0, -1);
}

describe('-trace', () => {
  test("shows a device's accesses and lines, and nothing from before the start", async () => {
    const lines = await traced(words`-trace com2`);
    expect(lines[0]).toMatch(
      /^0\.000001500 access \/machine\/peripheral\/com2\S* write port\S* 0x2fc\/1 MCR = 0x08$/i,
    );
    expect(lines).toContainEqual(expect.stringMatching(/^0\.000001500 line \S*com2\S* irq = 1$/));
    expect(lines.filter((line) => !line.includes('com2'))).toEqual([]);
  });

  test('takes kinds, wildcards and exclusions', async () => {
    const lines = await traced(words`-trace access:isa-ser* -trace unmapped -trace -com?`);
    expect(lines.map((line) => /0x\w+/.exec(line)![0])).toEqual(['0x3ff', '0x1234', '0x40000000']);
  });

  test('warns of a pattern that matches nothing', async () => {
    expect(await traced(words`-trace acess`)).toEqual([
      expect.stringMatching(/nothing yet. Did you mean 'access'/),
    ]);
  });

  test('shows the phases of a reset, in a file', async () => {
    const path = scratch()('trace');
    const { qmp } = await drive(words`-trace enable=reset:pic-master,file=${path}`);
    await qmp.execute('system_reset');
    await qmp.execute('query-status');
    expect(readFileSync(path, 'utf8').match(/\w+(?= cold)/g)).toEqual(['enter', 'hold', 'exit']);
  });
});

test('-d shows the logs that are asked for, with unmapped memory among the guest errors', async () => {
  const path = scratch()('log');
  expect(await traced(words`-d unimp`)).toEqual([]);
  expect(await traced(words`-d guest_errors,unimp -D ${path}`)).toEqual([]);
  expect(readFileSync(path, 'utf8')).toBe(
    '0.000001500 guest-error /machine Invalid read of 4 bytes at 0x40000000: unmapped\n',
  );
});

describe('-trace-vcd', () => {
  test('follows hot-plugged devices, and its time goes on when a snapshot takes the clock back', async () => {
    expect(changes(readFileSync(await record(), 'utf8'))).toEqual(EXPECTED);
  });
});
