import { MS, RingbufChardev } from '@qom/devices';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { startSeabios, type Pc } from './seabios.js';

const PATIENCE = { timeout: 40_000 };
/** The BIOS has the 8254 divide its 1.193182 MHz by 65,536. */
const TICK = (65_536 / 1193.182) * MS;

describe('SeaBIOS in v86', () => {
  const chardev = new RingbufChardev();
  let log = '';
  let pc: Pc;

  beforeAll(async () => {
    pc = await startSeabios(chardev);
    await vi.waitFor(() => expect((log += chardev.readText())).toContain('No bootable device'), PATIENCE);
  });
  afterAll(() => pc?.emulator.destroy());

  it('writes its log to our debug console', () => {
    expect(log).toMatch(/^SeaBIOS \(version .*Booting from Hard Disk/s);
  });

  it('finds our card among its own through the configuration ports, and gives it ports', () => {
    expect(log).toMatch(/bdf=00:00.0 id=8086:1237.*bdf=00:0c.0 id=1b36:0002/s);
    const port = pc.card.configRead(0x10, 4) & ~3;
    expect(port).toBeGreaterThanOrEqual(0xc000);
    expect(pc.card.bus.io.space.read(port + 5, 1)).toBe(0x60);
  });

  it('programs our timer, and counts its interrupts', async () => {
    const edges: number[] = [];
    const stop = pc.pit.out[0].watch((level) => level && edges.push(pc.machine.clock.now));
    const before = pc.ticks();
    await expect.poll(() => pc.ticks() - before, PATIENCE).toBeGreaterThanOrEqual(6);
    stop();
    // One interrupt may have been pending already.
    expect(edges.length).toBeGreaterThanOrEqual(5);
    expect(edges[1] - edges[0]).toBeCloseTo(TICK, -3);
  });

  it('counts no more once our timer is unplugged', async () => {
    const passTime = async (duration: number): Promise<void> => {
      const end = pc.machine.clock.now + duration;
      await expect.poll(() => pc.machine.clock.now, PATIENCE).toBeGreaterThan(end);
    };
    pc.machine.unplug(pc.pit);
    await passTime(TICK);
    const before = pc.ticks();
    await passTime(5 * TICK);
    expect(pc.ticks()).toBe(before);
  });
});
