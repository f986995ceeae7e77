import { defineDevice, IsaDevice } from '../../index.js';

/** System control port A of a PS/2: the fast way to open address line 20, and to reset. */
export class Port92 extends defineDevice(IsaDevice, {
  name: 'port92',
  description: 'The fast A20 and reset port',
  defaults: { iobase: 0x92 },
  registers: {
    control: {
      offset: 0,
      survives: 'any',
      description: 'System control port A; a reset clears only its own bit',
      fields: { reset: 0, a20: 1, spare: { bit: 2, width: 6 } },
    },
  },
  outputs: { a20: 'High while address line 20 is enabled', resetOut: 'Rises to reset the machine' },
  regions: { registers: { size: 1, widths: [1], description: 'The port', names: { 0: 'PORT_A' } } },
}) {
  /** Withdraws the request for a reset. */
  override resetEnter(): void {
    this.control.reset = false;
  }

  /** Sets both lines from the port, without first lowering them: A20 must not glitch in a reset. */
  override resetHold(): void {
    this.updateLines();
  }

  /** Sets both lines from the port. */
  protected override updateLines(): void {
    this.a20.set(this.control.a20);
    this.resetOut.set(this.control.reset);
  }
}
