import { t } from '@qom/properties';
import { defineDevice, IsaDevice } from '../../index.js';
import { IsaPit } from './pit.js';

/** The counter that drives the speaker. */
const COUNTER = 2;

/** Port 0x61 of a PC, through which a guest gates the timer's third counter, reads it, and sounds it. */
export class PcSpeaker extends defineDevice(IsaDevice, {
  name: 'isa-pcspk',
  description: "The PC speaker's control port",
  defaults: { iobase: 0x61 },
  properties: { pit: { type: t.link(IsaPit), description: 'The timer whose third counter it controls' } },
  registers: {
    control: {
      offset: 0,
      survives: 'any',
      description: 'System control port B; a reset clears only the gate',
      fields: {
        gate: 0,
        speaker: 1,
        refresh: { bit: 4, access: 'read-only' },
        out: { bit: 5, access: 'read-only' },
      },
    },
  },
  outputs: {
    gate: "The third counter's gate",
    enabled: 'High while the speaker is connected to that counter',
  },
  regions: { registers: { size: 1, widths: [1], description: 'The port', names: { 0: 'PORT_B' } } },
}) {
  /** The pitch in hertz that the speaker is sounding, or zero. */
  get frequency(): number {
    return this.control.speaker ? (this.pit?.frequency(COUNTER) ?? 0) : 0;
  }

  /** Samples the counter. The refresh bit flips on every read, so a delay loop ends even if time stands still. */
  onControlRead(): void {
    this.control.refresh = !this.control.refresh;
    this.control.out = !!this.pit?.realized && this.pit.outLevel(COUNTER);
  }

  /** Closes the gate. */
  override resetEnter(): void {
    this.control.gate = false;
  }

  /** Wires the gate to the timer. */
  protected override onRealize(): void {
    if (this.pit) this.gate.connect(this.pit.gate[COUNTER]);
  }

  /** Sets both lines from the port. */
  protected override updateLines(): void {
    this.gate.set(this.control.gate);
    this.enabled.set(this.control.speaker);
  }
}
