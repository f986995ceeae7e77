const SLOT = 0x1000_8000;
const [RINGS, BUFFERS] = [0x8001_0000, 0x8010_0000];
const PAGE = 0x1000;

const hex = (...words: number[]): string => Buffer.from(Uint32Array.from(words).buffer).toString('hex');

/** Drives the first virtio device of `virt` through qtest, with one request at a time in each queue. */
export async function virtioDriver(qtest: (command: string) => Promise<string>, queues = 1) {
  const set = (offset: number, value: number): Promise<string> => qtest(`writel ${SLOT + offset} ${value}`);
  const put = (address: number, digits: string): Promise<string> =>
    qtest(`write ${address} ${digits.length / 2} 0x${digits}`);
  await set(0x70, 0);
  // Bit 9 is a disk's flush.
  await set(0x20, 0x200);
  await set(0x28, PAGE);
  for (let queue = 0; queue < queues; queue++) {
    await qtest(`memset ${RINGS + 2 * PAGE * queue} ${2 * PAGE} 0`);
    for (const [offset, value] of [
      [0x30, queue],
      [0x38, 2],
      [0x40, RINGS / PAGE + 2 * queue],
    ])
      await set(offset, value);
  }
  await set(0x70, 7);
  const offered = Array<number>(queues).fill(0);
  return {
    /** Offers bytes, then room, or both. The result waits for the reply. */
    async submit(queue: number, bytes: Buffer, room: number): Promise<() => Promise<Buffer>> {
      const [ring, buffer] = [RINGS + 2 * PAGE * queue, BUFFERS + 0x10_0000 * queue];
      const descriptors = [
        bytes.length ? hex(buffer, 0, bytes.length, room ? 0x1_0001 : 0) : '',
        room ? hex(buffer + bytes.length, 0, room, 2) : '',
      ];
      if (bytes.length) await put(buffer, bytes.toString('hex'));
      await put(ring, descriptors.join(''));
      const count = ++offered[queue];
      await qtest(`writew ${ring + 34} ${count}`);
      await set(0x50, queue);
      const read = async (command: string): Promise<string> => (await qtest(command)).slice('OK '.length);
      return async () => {
        while (Number(await read(`readw ${ring + PAGE + 2}`)) !== count);
        const length = Number(await read(`readl ${ring + PAGE + 8 + 8 * ((count - 1) % 2)}`));
        return Buffer.from(
          length ? (await read(`read ${buffer + bytes.length} ${length}`)).slice(2) : '',
          'hex',
        );
      };
    },
  };
}
