import { Chardev, defineDevice, IsaBridge, Machine, t, type OutputLine } from '@qom/devices';
import { I8042, I8259, IsaPit, IsaSerial, Mc146818Rtc, PcSpeaker, Port92 } from '@qom/devices/chips';
import { AliasRegion } from '@qom/ioport';
import { tryCast } from '@qom/kernel';
import { listProperties } from '@qom/properties';
import { describePc } from './isapc-cmos.js';
import { partOf } from './parts.js';

const MIB = 2 ** 20;
const FOUR_GIB = 2 ** 32;
/** RAM beyond this much continues at 4 GiB. */
const LOW_RAM_LIMIT = 0xe000_0000;
/** The last 128 KiB of the first MiB, where a BIOS goes, are also seen just below 4 GiB. */
const BIOS_SIZE = 0x2_0000;

const MASTER_PIC = { master: true, iobase: 0x20, elcrAddress: 0x4d0, elcrMask: 0xf8 };
const SLAVE_PIC = { master: false, iobase: 0xa0, elcrAddress: 0x4d1, elcrMask: 0xde };
const CASCADE_INPUT = 2;

const RTC_DATE = listProperties(Mc146818Rtc).find(({ name }) => name === 'date')!.type;

const serialLink = (port: number) =>
  ({
    type: t.link(Chardev),
    description: `The other end of COM${port}, which exists only if this is set`,
  }) as const;

/**
 * An ISA-only PC with no CPU. The host plays that part: it uses `ports` and `memory`, and while `intr` is
 * high it calls `pic.acknowledge()` for the vector. Its parts exist once it is realized.
 */
export class IsaPc extends defineDevice(Machine, {
  name: 'isapc-machine',
  description: 'An ISA-only PC, with no CPU',
  defaults: { ramSize: 128 * MIB },
  properties: {
    /** The other end of COM1. */
    serial0: serialLink(1),
    /** The other end of COM2. */
    serial1: serialLink(2),
    /** The other end of COM3. */
    serial2: serialLink(3),
    /** The other end of COM4. */
    serial3: serialLink(4),
    rtcTime: { type: t.optional(RTC_DATE), access: 'computed', description: "The real-time clock's date" },
  },
  inputs: { a20: 'High while the keyboard controller or port 0x92 enables address line 20' },
}) {
  /** The ISA bridge. The host can raise an interrupt with `bridge.irq[n].drive(true)`. */
  get bridge(): IsaBridge {
    return partOf(this, 'isa-bridge', IsaBridge);
  }

  /** The master interrupt controller, for IRQ 0 to 7. */
  get pic(): I8259 {
    return partOf(this, 'pic-master', I8259);
  }

  /** The slave interrupt controller, for IRQ 8 to 15. */
  get slavePic(): I8259 {
    return partOf(this, 'pic-slave', I8259);
  }

  /** The CPU's interrupt request line. */
  get intr(): OutputLine {
    return this.pic.int;
  }

  /** The interval timer, on IRQ 0. */
  get pit(): IsaPit {
    return partOf(this, 'pit', IsaPit);
  }

  /** Port 0x61, and the speaker behind it. */
  get speaker(): PcSpeaker {
    return partOf(this, 'pcspk', PcSpeaker);
  }

  /** The real-time clock and its CMOS RAM, on IRQ 8. */
  get rtc(): Mc146818Rtc {
    return partOf(this, 'rtc', Mc146818Rtc);
  }

  /** The date that the real-time clock shows, once the machine is realized. */
  get rtcTime(): Mc146818Rtc['date'] | undefined {
    return this.realized ? this.rtc.date : undefined;
  }

  /** The keyboard controller, with its `keyboard` on IRQ 1 and its `mouse` on IRQ 12. */
  get i8042(): I8042 {
    return partOf(this, 'i8042', I8042);
  }

  /** Port 0x92. */
  get port92(): Port92 {
    return partOf(this, 'port92', Port92);
  }

  /** The serial port that the link `serial<index>` made, if it is set: COM1 for 0. */
  serialPort(index: number): IsaSerial | undefined {
    return tryCast(this.children.get(`isa-serial${index}`), IsaSerial);
  }

  /** Builds the board. */
  protected override onRealize(): void {
    if (this.memoryBackend) this.#mapRam();
    this.addDevice('isa-bridge', this.create(IsaBridge));
    this.#addInterruptControllers();
    this.#addChipset();
    [this.serial0, this.serial1, this.serial2, this.serial3].forEach((chardev, index) => {
      if (chardev) this.addDevice(`isa-serial${index}`, this.create(IsaSerial, { index, chardev }));
    });
  }

  #mapRam(): void {
    const { ram } = this;
    const show = (address: number, name: string, offset: number, size: number): void => {
      const window = new AliasRegion(ram, { name, offset, size });
      this.memory.map(address, window);
      this.untilUnrealize(() => window.unmap());
    };
    show(0, 'ram-below-4g', 0, Math.min(ram.size, LOW_RAM_LIMIT));
    if (ram.size >= MIB) show(FOUR_GIB - BIOS_SIZE, 'bios', MIB - BIOS_SIZE, BIOS_SIZE);
    if (ram.size > LOW_RAM_LIMIT) show(FOUR_GIB, 'ram-above-4g', LOW_RAM_LIMIT, ram.size - LOW_RAM_LIMIT);
  }

  #addInterruptControllers(): void {
    const master = this.addDevice('pic-master', this.create(I8259, MASTER_PIC));
    const slave = this.addDevice('pic-slave', this.create(I8259, SLAVE_PIC));
    slave.int.connect(master.ir[CASCADE_INPUT]);
    const { irqOut } = this.bridge;
    [...master.ir, ...slave.ir].forEach((input, irq) => irqOut[irq].connect(input));
  }

  #addChipset(): void {
    const pit = this.addDevice('pit', this.create(IsaPit));
    this.addDevice('pcspk', this.create(PcSpeaker, { pit }));
    const rtc = this.addDevice('rtc', this.create(Mc146818Rtc));
    const lowRam = Math.min(this.ramSize, LOW_RAM_LIMIT);
    describePc(rtc.cmos, lowRam, this.ramSize - lowRam);
    for (const chip of [
      this.addDevice('i8042', this.create(I8042)),
      this.addDevice('port92', this.create(Port92)),
    ]) {
      chip.a20.connect(this.a20);
      chip.resetOut.connect(this.resetRequest);
    }
  }
}
