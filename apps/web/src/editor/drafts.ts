import blinker from '../examples/blinker.ts?raw';
import sensor from '../examples/i2c-sensor.ts?raw';
import minimal from '../examples/minimal.ts?raw';
import card from '../examples/pci-card.ts?raw';
import { recall, remember } from '../ui/storage.js';

/** What the user can start from. Each has a draft of its own, so looking at another loses nothing. */
export const EXAMPLES = {
  blinker: { title: 'Blinking lamp', source: blinker },
  minimal: { title: 'Smallest device', source: minimal },
  'pci-card': { title: 'PCI card with DMA', source: card },
  'i2c-sensor': { title: 'I2C sensor', source: sensor },
} as const;

export type Example = keyof typeof EXAMPLES;

/** The drafts of this visit, for a browser that stores nothing. */
const drafts = new Map<Example, string>();

/** The example that was last open. */
export function lastExample(): Example {
  const name = recall('example') ?? '';
  return Object.hasOwn(EXAMPLES, name) ? (name as Example) : 'blinker';
}

/** Opens an example, and gives its text as the user left it. */
export function openDraft(example: Example): string {
  remember('example', example);
  return drafts.get(example) ?? recall(`draft:${example}`) ?? EXAMPLES[example].source;
}

/** Keeps a draft, and answers whether it will survive a reload. */
export function keepDraft(example: Example, text: string): boolean {
  drafts.set(example, text);
  return remember(`draft:${example}`, text);
}
