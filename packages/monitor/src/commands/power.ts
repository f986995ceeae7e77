import { defineCommand, defineEvent } from '../declarations.js';

export const powerdown = defineEvent({ name: 'POWERDOWN', description: 'The power button has been pressed' });

export const systemPowerdown = defineCommand({
  name: 'system_powerdown',
  description: 'Sends POWERDOWN; as in QEMU, a board with no power button carries on',
  run: (_, monitor) => monitor.emit(powerdown, {}),
});
