import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { changes, EXPECTED, record } from '../support/waveform.js';

test("GTKWave's tools read the same waveform", async () => {
  const path = await record();
  expect(spawnSync('vcd2fst', [path, `${path}.fst`], { encoding: 'utf8' })).toMatchObject({
    status: 0,
    stderr: '',
  });
  expect(changes(spawnSync('fst2vcd', [`${path}.fst`], { encoding: 'utf8' }).stdout)).toEqual(EXPECTED);
});
