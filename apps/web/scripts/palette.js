// Makes a screenshot a third of its size, by keeping 256 colours.
/* global createImageBitmap, OffscreenCanvas */
import { crc32, deflateSync } from 'node:zlib';

/** In the page: decodes a PNG, and gives a palette and each row as PNG wants it, after a filter byte of 0. */
async function quantize(base64) {
  const image = await createImageBitmap(new Blob([Uint8Array.fromBase64(base64)]));
  const { width, height } = image;
  const context = new OffscreenCanvas(width, height).getContext('2d');
  context.drawImage(image, 0, 0);
  const pixels = new Uint32Array(context.getImageData(0, 0, width, height).data.buffer);
  const counts = new Map();
  for (const pixel of pixels) counts.set(pixel, (counts.get(pixel) ?? 0) + 1);
  const channels = (pixel) => [pixel & 255, (pixel >> 8) & 255, (pixel >> 16) & 255];
  const colours = [...counts].map(([pixel, count]) => ({
    pixel,
    count,
    rgb: channels(pixel),
    error: 2 ** 18,
  }));
  const palette = [];
  // Each new entry is the colour that is worst served so far.
  while (palette.length < 256) {
    const { rgb } = colours.reduce((a, b) => (b.count * b.error > a.count * a.error ? b : a));
    for (const colour of colours) {
      const error = Math.hypot(...rgb.map((value, i) => value - colour.rgb[i]));
      if (error < colour.error) Object.assign(colour, { error, index: palette.length });
    }
    palette.push(rgb);
  }
  const indexes = new Map(colours.map(({ pixel, index }) => [pixel, index]));
  const rows = new Uint8Array((width + 1) * height);
  pixels.forEach((pixel, at) => (rows[at + Math.floor(at / width) + 1] = indexes.get(pixel)));
  return { palette: palette.flat(), rows: rows.toBase64() };
}

function chunk(type, data) {
  const bytes = Buffer.concat([Buffer.alloc(4), Buffer.from(type), Buffer.from(data), Buffer.alloc(4)]);
  bytes.writeUInt32BE(data.length);
  bytes.writeUInt32BE(crc32(bytes.subarray(4, -4)), bytes.length - 4);
  return bytes;
}

/** A PNG of the same picture, with a palette. The page does the decoding. */
export async function withPalette(page, png) {
  const { palette, rows } = await page.evaluate(quantize, png.toString('base64'));
  const [signature, dimensions] = [png.subarray(0, 8), png.subarray(16, 24)];
  return Buffer.concat([
    signature,
    chunk('IHDR', [...dimensions, 8, 3, 0, 0, 0]),
    chunk('PLTE', palette),
    chunk('IDAT', deflateSync(Buffer.from(rows, 'base64'), { level: 9 })),
    chunk('IEND', []),
  ]);
}
