import { EmptyMachine } from '@qom/devices';
import { defineCommand, defineEvent, Monitor, QmpSession, QtestSession, TextSession } from '@qom/monitor';
import { expect, test } from 'vitest';

const about = { name: 'x', description: 'Has a slip' };
const send = (): void => {};

test.each([
  [/unknown key 'args'. It may have: .*arguments/, () => defineCommand({ ...about, args: {}, run() {} })],
  [/Did you mean 'data'/, () => defineEvent({ ...about, date: {} })],
  [/takes a Monitor/, () => new QmpSession(new EmptyMachine(), send)],
  [/takes a Monitor/, () => new TextSession(new EmptyMachine(), send)],
  [/'machine'/, () => new QtestSession(new Monitor(new EmptyMachine()), send)],
  [/'machine'/, () => new Monitor(EmptyMachine)],
])('a slip is refused at once with %s', (message, call) => {
  expect(call).toThrow(message);
});
