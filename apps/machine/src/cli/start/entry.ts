#!/usr/bin/env node
import { fileURLToPath } from 'node:url';
import { bundleFor, compileBundle, runBundle } from './bundle.js';

// A plug-in imports the packages' modules, and the command must have the very same classes.
const hasPlugin = process.argv.slice(2).some((word) => /^--?plugin(=|$)/.test(word));
const bundle = hasPlugin ? undefined : bundleFor(fileURLToPath(new URL('.', import.meta.url)));
const script = bundle && compileBundle(bundle);
if (script) runBundle(bundle, script);
else await import('../main.js');
