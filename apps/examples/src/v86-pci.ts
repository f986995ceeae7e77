import type { Width } from '@qom/devices';
import type { PciBus } from '@qom/pci';
import type { V86Cpu } from './v86-host.js';

type Bits = 8 | 16 | 32;
type Port = Record<`read${Bits}`, () => number> & Record<`write${Bits}`, (value: number) => void>;

/** More of v86 than its own declarations show: its table of ports, and what was last written to port 0xcf8. */
interface V86Pci {
  readonly io: { readonly ports: readonly Port[] };
  readonly devices: { readonly pci: { readonly pci_addr32: Int32Array } };
}

const DATA_PORT = 0xcfc;
const BITS: Readonly<Record<Width, Bits>> = { 1: 8, 2: 16, 4: 32 };

/** Puts the devices of our bus in the same slots of v86's. Its configuration ports go on reaching its own. */
export function sharePciConfiguration(cpu: V86Cpu, bus: PciBus): void {
  const { io, devices } = cpu as unknown as V86Pci;
  for (let byte = 0; byte < 4; byte++) {
    const port = io.ports[DATA_PORT + byte];
    const chosen = () => {
      const [address] = devices.pci.pci_addr32;
      return { device: bus.deviceAt((address >> 8) & 0xffff), offset: (address & 0xfc) + byte };
    };
    for (const width of [1, 2, 4] as const) {
      const [read, write] = [port[`read${BITS[width]}`], port[`write${BITS[width]}`]];
      port[`read${BITS[width]}`] = function () {
        const { device, offset } = chosen();
        return device ? device.configRead(offset, width) : read.call(this);
      };
      port[`write${BITS[width]}`] = function (value) {
        const { device, offset } = chosen();
        if (device) device.configWrite(offset, width, value);
        else write.call(this, value);
      };
    }
  }
}
