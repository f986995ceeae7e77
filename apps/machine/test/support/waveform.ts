import { drive, scratch, words } from './process.js';

/** Plugs a device in, raises its line, goes back in time, and raises it again. */
export async function record(): Promise<string> {
  const path = scratch();
  const { machine, qmp, qtest } = await drive(words`-trace-vcd ${path('wave.vcd')}`);
  const raise = async () => void [await qtest('outb 0x2fc 8'), await qtest('outb 0x2f9 2')];
  await qtest('clock_step 100');
  await qmp.execute('device_add', { driver: 'isa-serial', id: 'com.2', index: 1 });
  await qmp.execute('savevm', { filename: path('saved') });
  await qtest('clock_step 100');
  await raise();
  await qtest('clock_step 100');
  await qmp.execute('loadvm', { filename: path('saved') });
  await qtest('clock_step 50');
  await raise();
  await qmp.execute('device_add', { driver: 'isa-serial', id: 'com3', index: 2 });
  await qtest('clock_step 50');
  await qmp.execute('device_del', { id: 'com.2' });
  await qmp.execute('quit');
  await machine.ended;
  return path('wave.vcd');
}

/** The changes of the plugged device's interrupt, as `time:level`. */
export function changes(vcd: string): string[] {
  const [header, body] = vcd.split('$enddefinitions');
  const code = /\$scope module com_2 .*?\$var wire 1 (\S+) irq /s.exec(header)![1];
  let time = '';
  const all = body.split('\n').flatMap((line) => {
    if (line.startsWith('#')) time = line.slice(1);
    return line.slice(1) === code && /^[01x]/.test(line) ? [[time, line[0]] as const] : [];
  });
  return [...new Map(all)].map((change) => change.join(':')).filter((change) => change !== '0:x');
}

export const EXPECTED = ['100:0', '200:1', '300:0', '350:1', '400:x'];
