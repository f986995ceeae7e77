// The page's entry. It is tiny, so that the worker builds the first machine while the rest of the page loads.
import { spawn } from './spawn.js';
import './styles/base.css';
import './styles/layout.css';
import './styles/inspector.css';
import './styles/views.css';
import './styles/narrow.css';

const worker = spawn();
const first = worker.call('start', { board: 'virt' });
void import('./ui/mount.js').then(({ mount }) => mount(worker, first));
