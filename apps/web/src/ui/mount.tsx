import { render } from 'preact';
import { App } from './app.js';
import { connect } from './machine.js';

/** Draws the page, for a worker that is starting its first machine. */
export function mount(...args: Parameters<typeof connect>): void {
  connect(...args);
  const root = document.getElementById('app')!;
  root.replaceChildren();
  render(<App />, root);
}
