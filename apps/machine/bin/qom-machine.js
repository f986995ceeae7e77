#!/usr/bin/env node
// This file exists before a build does, so that a fresh workspace can link the command.
import '../dist/cli.js';
