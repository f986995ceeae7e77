import { FitAddon } from '@xterm/addon-fit';
import { Terminal } from '@xterm/xterm';
import '@xterm/xterm/css/xterm.css';
import { LIMITS } from '../common/limits.js';

const HYPERLINK = 8;

/** The guest's console. It is dark in either theme, as guests choose their colours for that. */
export const terminal = new Terminal({
  fontFamily: 'ui-monospace, "SF Mono", "Cascadia Mono", Menlo, Consolas, "DejaVu Sans Mono", monospace',
  fontSize: 13,
  lineHeight: 1.15,
  scrollback: LIMITS.scrollback,
  minimumContrastRatio: 4.5,
  theme: { background: '#11151d', foreground: '#dbe2ee', cursor: '#91a7ff', selectionBackground: '#364fc7' },
});

// A guest's output is text, and never a link.
terminal.parser.registerOscHandler(HYPERLINK, () => true);

// Tab is the guest's, but not after Escape or with Shift, so that the keyboard is never trapped.
let followsEscape = false;
terminal.attachCustomKeyEventHandler((event) => {
  if (event.type !== 'keydown') return true;
  const leaves = event.key === 'Tab' && (event.shiftKey || followsEscape);
  followsEscape = event.key === 'Escape';
  return !leaves;
});

/** Draws the console in an element, and keeps it at that one's size. */
export function showTerminal(element: HTMLElement): void {
  const fitter = new FitAddon();
  terminal.loadAddon(fitter);
  terminal.open(element);
  terminal.textarea!.setAttribute(
    'aria-label',
    "The guest's console. To leave it, press Escape and then Tab.",
  );
  new ResizeObserver(() => {
    if (element.clientHeight === 0) return;
    // The font shrinks a little, if that makes room for 80 columns.
    terminal.options.fontSize = Math.max(11, Math.min(13, Math.floor(element.clientWidth / 50)));
    fitter.fit();
  }).observe(element);
  if (matchMedia('(pointer: fine)').matches) terminal.focus();
}
