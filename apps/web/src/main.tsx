import { render } from 'preact';
import { App } from './ui/app.js';
import { connect } from './ui/machine.js';
import './styles/base.css';
import './styles/layout.css';
import './styles/inspector.css';
import './styles/views.css';

// The worker loads while the page is drawn.
connect();
const root = document.getElementById('app')!;
root.replaceChildren();
render(<App />, root);
