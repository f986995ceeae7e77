import { checkConformance } from '@qom/devices/testing';
import { IsaPc, Virt } from '@qom/machine';
import { expect, test } from 'vitest';

test.each([
  ['isapc', IsaPc],
  ['virt', Virt],
])('%s passes the conformance check', (_, Board) => {
  expect(() => checkConformance(Board, { steps: 40, options: { ramSize: 2 ** 20 } })).not.toThrow();
});
