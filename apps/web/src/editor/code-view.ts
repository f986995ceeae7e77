import { javascript } from '@codemirror/lang-javascript';
import { HighlightStyle, syntaxHighlighting } from '@codemirror/language';
import { lintGutter, setDiagnostics } from '@codemirror/lint';
import { EditorState, Prec } from '@codemirror/state';
import { EditorView, keymap } from '@codemirror/view';
import { tags } from '@lezer/highlight';
import { basicSetup } from 'codemirror';
import type { Problem } from '../common/model.js';
import './editor.css';

const highlighting = HighlightStyle.define([
  { tag: [tags.keyword, tags.self], class: 'code-keyword' },
  { tag: [tags.string, tags.regexp], class: 'code-string' },
  { tag: [tags.number, tags.bool, tags.null], class: 'code-number' },
  { tag: [tags.typeName, tags.className], class: 'code-type' },
  { tag: [tags.definition(tags.propertyName), tags.function(tags.propertyName)], class: 'code-key' },
  { tag: tags.comment, class: 'code-comment' },
]);

interface Listeners {
  onChange(text: string): void;
  onSubmit(): void;
}

/** The text editor. */
export class CodeView {
  readonly #view = new EditorView();

  constructor(private readonly listeners: Listeners) {}

  get element(): HTMLElement {
    return this.#view.dom;
  }

  get text(): string {
    return this.#view.state.doc.toString();
  }

  /** Shows another text, with a history of its own. */
  open(doc: string): void {
    const { onChange, onSubmit } = this.listeners;
    const extensions = [
      Prec.high(keymap.of([{ key: 'Mod-Enter', run: () => (onSubmit(), true) }])),
      basicSetup,
      javascript({ typescript: true }),
      syntaxHighlighting(highlighting),
      lintGutter(),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ 'aria-label': "Your device's TypeScript", tabindex: '0' }),
      EditorView.updateListener.of(({ docChanged }) => docChanged && onChange(this.text)),
    ];
    this.#view.setState(EditorState.create({ doc, extensions }));
  }

  /** Replaces the text, in a way that can be undone. */
  replace(text: string): void {
    this.#view.dispatch({ changes: { from: 0, to: this.#view.state.doc.length, insert: text } });
  }

  /** Marks the line of a problem, in place of any other. */
  mark(problem: Problem | undefined): void {
    const diagnostics = problem?.line
      ? [{ ...this.#span(problem.line), severity: 'error' as const, message: problem.message }]
      : [];
    this.#view.dispatch(setDiagnostics(this.#view.state, diagnostics));
  }

  /** Scrolls to a line. With `takesCursor`, the user can type there at once. */
  reveal(line: number, takesCursor: boolean): void {
    const { from } = this.#span(line);
    const effects = EditorView.scrollIntoView(from, { y: 'center' });
    this.#view.dispatch({ effects, selection: takesCursor ? { anchor: from } : undefined });
    if (takesCursor) this.#view.focus();
  }

  #span(number: number): { from: number; to: number } {
    const { doc } = this.#view.state;
    const { from, to, text } = doc.line(Math.min(number, doc.lines));
    return { from: from + Math.max(0, text.search(/\S/)), to };
  }
}
